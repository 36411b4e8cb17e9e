/* Changing what is in force: after a reload, or a change of anchors. */
#include <stdlib.h>

#include "control/anchors/anchors.h"
#include "control/daemon.h"

/* The names under which the cache no longer holds good. */
struct changes {
    struct name *zones;
    size_t count;
};

enum {
    MAX_SWEPT_ZONES = 64, /* each cached item is compared with each; past this, all goes */
};

static void note_anchors(struct changes *changes, const struct policy *one,
                         const struct policy *other)
{
    for (size_t i = 0; i < one->anchor_count; i++)
        if (!anchor_equal(&one->anchors[i], policy_anchor_at(other, one->anchors[i].name)))
            changes->zones[changes->count++] = one->anchors[i].name;
}

static bool same_pool(const struct pool *a, const struct pool *b)
{
    return strcmp(a->name, b->name) == 0 && a->pass_blocked == b->pass_blocked;
}

static void note_suffixes(struct changes *changes, const struct farm_plan *one,
                          const struct farm_plan *other)
{
    for (size_t i = 0; i < one->suffix_count; i++) {
        struct question question = {name_of(&one->suffixes[i].name), TYPE_SOA};
        if (!same_pool(plan_pool_for(one, question), plan_pool_for(other, question)))
            changes->zones[changes->count++] = question.name;
    }
}

static bool find_changes(struct changes *changes, const struct settings *old,
                         const struct settings *new)
{
    changes->zones = calloc(old->policy.anchor_count + new->policy.anchor_count +
                                old->plan.suffix_count + new->plan.suffix_count + 1,
                            sizeof *changes->zones);
    if (!changes->zones)
        return false;
    if (!policy_same_rules(&old->policy, &new->policy) ||
        (old->plan.pools[0].pass_blocked && !new->plan.pools[0].pass_blocked)) {
        changes->zones[changes->count++] = NAME_ROOT;
        return true;
    }
    note_anchors(changes, &old->policy, &new->policy);
    note_anchors(changes, &new->policy, &old->policy);
    note_suffixes(changes, &old->plan, &new->plan);
    note_suffixes(changes, &new->plan, &old->plan);
    if (changes->count > MAX_SWEPT_ZONES)
        *changes = (struct changes){memcpy(changes->zones, &NAME_ROOT, sizeof NAME_ROOT), 1};
    return true;
}

/* If not, what has failed deserves another try. */
static bool same_farm(const struct settings *a, const struct settings *b)
{
    bool same = a->upstream.count == b->upstream.count && a->plan.backups == b->plan.backups &&
                a->plan.pool_count == b->plan.pool_count;
    for (size_t i = 0; same && i < a->upstream.count; i++)
        same = address_equal(&a->upstream.items[i], &b->upstream.items[i]);
    for (size_t i = 0; same && i < a->plan.pool_count; i++)
        same = same_pool(&a->plan.pools[i], &b->plan.pools[i]) &&
               a->plan.pools[i].members == b->plan.pools[i].members;
    return same;
}

struct handover {
    struct daemon *daemon;
    struct settings *settings;
};

static void hand_over(void *context)
{
    const struct handover *handover = context;
    handover->daemon->settings = handover->settings;
    inquirer_restart(&handover->daemon->inquirer);
}

static void report_less_validation(const struct settings *old, const struct settings *new)
{
    if (new->log_only && !old->log_only)
        log_line("warning: now in log-only mode: bogus answers are served");
    if (anchors_cover_root(&old->policy) && !anchors_cover_root(&new->policy))
        log_line("warning: the root is no longer validated, nor any zone without its own anchor");
}

static bool apply(struct daemon *daemon, const struct config *config, struct error *error)
{
    if (!daemon_can_reach_workers(daemon, error))
        return false;
    struct settings *old = daemon->settings;
    struct settings *new = malloc(sizeof *new);
    if (!new)
        return fail(error, "out of memory");
    *new = config->settings;
    new->policy = (struct policy){0};
    struct changes changes = {0};
    fail(error, "out of memory");
    bool applied =
        anchors_compose(daemon, config, &new->policy, error) && find_changes(&changes, old, new);
    struct flush_scope outdated = {!same_farm(old, new), changes.zones, changes.count};
    applied = applied && dataplane_reconfigure(daemon->dataplane, new, &outdated, hand_over,
                                               &(struct handover){daemon, new});
    if (applied && daemon->serving)
        report_less_validation(old, new);
    struct settings *unused = applied ? old : new;
    free(changes.zones);
    policy_free(&unused->policy);
    free(unused);
    return applied;
}

bool daemon_apply(struct daemon *daemon, struct error *error)
{
    return apply(daemon, daemon->config, error);
}

bool daemon_reload(struct daemon *daemon, struct error *needs_restart, struct error *error)
{
    struct config *old = daemon->config;
    struct config *new = config_load(daemon->argc, daemon->argv, old, needs_restart, error);
    if (!new || !apply(daemon, new, error)) {
        log_line("reload refused, and nothing has changed: %s", error->text);
        config_free(new);
        return false;
    }
    daemon->config = new;
    config_free(old);
    daemon_note_reload(daemon);
    if (*needs_restart->text)
        log_line("reloaded, but a change of these takes a restart: %s", needs_restart->text);
    else
        log_line("reloaded");
    return true;
}
