#include "control/sigward/apply.h"

#include <stdlib.h>

#include "control/config/load.h"
#include "dataplane/cache/key_history.h"

struct changes {
    struct name *zones; /* under which the cache no longer holds good */
    size_t count;
    struct name *rekeyed; /* anchors that have other keys now, and are trusted as before */
    size_t rekeyed_count;
};

static bool validates(const struct trust_policy *trust_policy, struct name name)
{
    return trust_policy_judge_anchor(trust_policy, trust_policy_anchor_at(trust_policy, name)) ==
           REASON_SECURE;
}

static void note_anchors(struct changes *changes, const struct trust_policy *old,
                         const struct trust_policy *new)
{
    for (size_t i = 0; i < old->anchor_count; i++) {
        struct name name = old->anchors[i].name;
        if (anchor_equal(&old->anchors[i], trust_policy_anchor_at(new, name)))
            continue;
        if (validates(old, name) && validates(new, name))
            changes->rekeyed[changes->rekeyed_count++] = name;
        else
            changes->zones[changes->count++] = name;
    }
    for (size_t i = 0; i < new->anchor_count; i++)
        if (!trust_policy_anchor_at(old, new->anchors[i].name))
            changes->zones[changes->count++] = new->anchors[i].name;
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
    changes->rekeyed = calloc(old->policy.anchor_count + 1, sizeof *changes->rekeyed);
    if (!changes->zones || !changes->rekeyed)
        return false;
    if (!trust_policy_same_rules(&old->policy, &new->policy) ||
        (old->plan.pools[0].pass_blocked && !new->plan.pools[0].pass_blocked)) {
        changes->zones[changes->count++] = NAME_ROOT;
        return true;
    }
    note_anchors(changes, &old->policy, &new->policy);
    note_suffixes(changes, &old->plan, &new->plan);
    note_suffixes(changes, &new->plan, &old->plan);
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
    struct workers *workers;
    struct stub *stub;
    struct settings *settings;
};

static void hand_over(void *context)
{
    const struct handover *handover = context;
    handover->workers->settings = handover->settings;
    stub_restart(handover->stub);
}

static void report_less_validation(const struct settings *old, const struct settings *new)
{
    if (new->log_only && !old->log_only)
        log_line("warning: now in log-only mode: bogus answers are served");
    if (anchors_cover_root(&old->policy) && !anchors_cover_root(&new->policy))
        log_line("warning: the root is no longer validated, nor any zone without its own anchor");
}

/* This comes after the workers have taken the new anchors, so that they can add nothing more that
 * rests on the old ones. */
static void flush_unvouched(const struct workers *workers, const struct trust_policy *old,
                            struct changes *changes)
{
    const struct settings *new = workers->settings;
    struct key_history *history = dataplane_caches(workers->dataplane)->key_history;
    changes->count = 0;
    for (size_t i = 0; i < changes->rekeyed_count; i++) {
        const struct anchor *anchor = trust_policy_anchor_at(old, changes->rekeyed[i]);
        if (anchor_keeps_keys(anchor, trust_policy_anchor_at(&new->policy, anchor->name)) ||
            key_history_stands(history, anchor, &new->policy, (uint32_t) new->serve_stale,
                               (uint32_t)(clock_now() / SECOND)))
            continue;
        char text[NAME_TEXT_SIZE];
        log_line("flushed %s from the cache, as it may rest on a key that is no longer trusted",
                 name_to_text(anchor->name, text));
        changes->zones[changes->count++] = anchor->name;
    }
    if (changes->count > 0)
        dataplane_flush(workers->dataplane, &(struct flush_scope){.zones = changes->zones,
                                                                  .zone_count = changes->count});
}

bool apply_config(const struct config *config, const struct anchors *anchors,
                  struct workers *workers, struct stub *stub, struct error *error)
{
    if (!workers_are_reachable(workers, error))
        return false;
    struct settings *old = workers->settings;
    struct settings *new = malloc(sizeof *new);
    if (!new)
        return fail(error, "out of memory");
    *new = config->settings;
    new->policy = (struct trust_policy){0};
    struct changes changes = {0};
    fail(error, "out of memory");
    bool applied =
        anchors_compose(anchors, config, &new->policy, error) && find_changes(&changes, old, new);
    struct flush_scope outdated = {
        .failures = !same_farm(old, new) || changes.rekeyed_count > 0,
        .zones = changes.zones,
        .zone_count = changes.count,
        .names = changes.rekeyed,
        .name_count = changes.rekeyed_count,
        .about_keys = changes.rekeyed_count > 0,
    };
    applied = applied && dataplane_reconfigure(workers->dataplane, new, &outdated, hand_over,
                                               &(struct handover){workers, stub, new});
    if (applied)
        flush_unvouched(workers, &old->policy, &changes);
    if (applied && workers->started)
        report_less_validation(old, new);
    struct settings *unused = applied ? old : new;
    free(changes.zones);
    free(changes.rekeyed);
    trust_policy_free(&unused->policy);
    free(unused);
    return applied;
}
