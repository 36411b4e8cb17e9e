#include "control/anchors/anchors.h"

#include <stdlib.h>
#include <time.h>

#include "control/anchors/merge.h"
#include "validator/base/util.h"

#define RETRY_INTERVAL (2 * SECOND)

static bool merged_copy(const struct anchors *anchors, const struct config *config, uint64_t now,
                        struct anchor_set *copy)
{
    return anchor_set_copy(copy, &anchors->set) && anchor_set_merge(copy, config, now);
}

/* As when a file is rolled back to a key that has since been revoked. */
static bool closes_no_zone(const struct anchor_set *set, const struct trust_policy *rules,
                           struct error *error)
{
    char zone[NAME_TEXT_SIZE];
    for (const struct trust_point *point = set->points; point < set->points + set->point_count;
         point++)
        if (!point->closed && point_is_closed(point, rules))
            return fail(error,
                        "every trust anchor of %s would be revoked or out of date; give one "
                        "that is current",
                        name_to_text(name_of(&point->zone), zone));
    return true;
}

/* Returns a key that would be usable but for OpenSSL, if no other key is usable. */
static const struct anchor_key *missed_key(const struct trust_point *point,
                                           const struct config *config)
{
    const struct trust_policy *rules = &config->settings.policy;
    struct trust_policy wanted;
    trust_policy_start(&wanted, rules);
    memset(wanted.digest_disabled, 0, sizeof wanted.digest_disabled);
    for (size_t i = 0; i < COUNT_OF(wanted.algorithm_disabled); i++)
        wanted.algorithm_disabled[i] &= !config->missed.lacks_algorithm[i];
    const struct anchor_key *missed = NULL;
    for (const struct anchor_key *key = point->keys; key < point->keys + point->key_count; key++) {
        if (!point_trusts(point, key) || !record_is_usable(&key->record, &wanted))
            continue;
        if (record_is_usable(&key->record, rules))
            return NULL;
        missed = key;
    }
    return missed;
}

/* A zone that the operator has anchored must not turn insecure by an accident of the machine. */
static bool openssl_suffices(const struct anchor_set *set, const struct config *config,
                             struct error *error)
{
    for (size_t i = 0; i < set->point_count; i++) {
        struct name zone = name_of(&set->points[i].zone);
        const struct anchor *given = trust_policy_anchor_at(&config->settings.policy, zone);
        const struct anchor_key *key = missed_key(&set->points[i], config);
        if (!key || (given && given->kind == ANCHOR_INSECURE))
            continue;
        char text[NAME_TEXT_SIZE];
        uint8_t number = record_algorithm(&key->record);
        return fail(error,
                    "the trust anchor of %s needs %salgorithm %u (%s), which OpenSSL lacks; check "
                    "OPENSSL_CONF and the system's crypto policy, or give another anchor",
                    name_to_text(zone, text),
                    config->missed.lacks_algorithm[number] ? "" : "a DS digest for ", number,
                    algorithm_find(number)->mnemonic);
    }
    return true;
}

bool anchors_compose(const struct anchors *anchors, const struct config *config,
                     struct trust_policy *trust_policy, struct error *error)
{
    struct anchor_set set;
    bool is_reload = config != anchors->config;
    fail(error, "there is no room for so many trust anchors; remove some");
    bool composed =
        merged_copy(anchors, config, workers_time(anchors->workers), &set) &&
        (!is_reload || closes_no_zone(&set, &config->settings.policy, error)) &&
        ((anchors->workers->started && !is_reload) || openssl_suffices(&set, config, error)) &&
        anchor_set_to_trust_policy(&set, &config->settings.policy, true, trust_policy);
    anchor_set_free(&set);
    return composed;
}

static bool trusts_the_same(const struct trust_point *a, const struct trust_point *b,
                            const struct trust_policy *rules)
{
    struct trust_policy one, other;
    trust_policy_start(&one, rules);
    trust_policy_start(&other, rules);
    bool same = point_enter(a, &one) && point_enter(b, &other) &&
                one.anchor_count == other.anchor_count &&
                (one.anchor_count == 0 || anchor_equal(one.anchors, other.anchors));
    trust_policy_free(&one);
    trust_policy_free(&other);
    return same;
}

/* What was found about other keys does not hold for these. */
static void recheck_changed(struct anchor_set *set, const struct anchor_set *old,
                            const struct trust_policy *rules)
{
    for (size_t i = 0; i < set->point_count; i++) {
        struct trust_point *point = &set->points[i];
        const struct trust_point *before = anchor_set_point(old, name_of(&point->zone));
        if (before &&
            (before->tracked != point->tracked || !trusts_the_same(point, before, rules))) {
            point->failure = REASON_NONE;
            point->checked = point->next_check = point->last_probe = 0;
        }
    }
}

static void report_closed(struct anchor_set *set, const struct trust_policy *rules)
{
    for (size_t i = 0; i < set->point_count; i++) {
        struct trust_point *point = &set->points[i];
        bool closed = point_is_closed(point, rules);
        char zone[NAME_TEXT_SIZE];
        if (closed && !point->closed)
            log_line("warning: every trust anchor of %s is revoked or out of date, so all names "
                     "under it fail; give it a new one with `anchor add`",
                     name_to_text(name_of(&point->zone), zone));
        point->closed = closed;
    }
}

static const char *save(struct anchors *anchors)
{
    anchors->last_try = anchors->loop->now;
    report_closed(&anchors->set, &anchors->config->settings.policy);
    return store_save(&anchors->store, anchors->config->state_dir, &anchors->set);
}

bool anchors_adopt(struct anchors *anchors, struct anchor_set *draft, const char **unsaved,
                   struct error *error)
{
    struct anchor_set old = anchors->set;
    anchors->set = *draft;
    *draft = old;
    bool adopted = anchors->apply(anchors, error);
    if (adopted) {
        revalidator_cancel(&anchors->revalidator);
        recheck_changed(&anchors->set, &old, &anchors->config->settings.policy);
        *unsaved = save(anchors);
    } else {
        *draft = anchors->set;
        anchors->set = old;
    }
    anchor_set_free(draft);
    return adopted;
}

static void report_lost(const struct anchor_set *set, const struct anchor_set *old)
{
    for (size_t i = 0; i < old->point_count; i++) {
        struct name zone = name_of(&old->points[i].zone);
        const struct trust_point *point = anchor_set_point(set, zone);
        char text[NAME_TEXT_SIZE];
        if (old->points[i].configured && !(point && point->configured))
            log_line("warning: %s no longer has a configured trust anchor",
                     name_to_text(zone, text));
    }
}

/* anchors_compose does the same to a copy, so this only keeps the anchor set in step. */
static bool follow_config(struct anchors *anchors)
{
    uint64_t now = workers_time(anchors->workers);
    struct anchor_set merged;
    revalidator_cancel(&anchors->revalidator);
    if (!merged_copy(anchors, anchors->config, now, &merged)) {
        anchor_set_free(&merged);
        anchors->next_date = 0;
        return false;
    }
    recheck_changed(&merged, &anchors->set, &anchors->config->settings.policy);
    report_lost(&merged, &anchors->set);
    anchor_set_free(&anchors->set);
    anchors->set = merged;
    anchors->next_date = config_next_date(anchors->config, now);
    return true;
}

static bool expire_negatives(struct anchor_set *set, uint64_t now)
{
    size_t before = set->negative_count;
    for (size_t i = before; i-- > 0;) {
        struct negative_anchor *negative = &set->negatives[i];
        char name[NAME_TEXT_SIZE];
        /* In case the clock has gone back. */
        negative->expires = MIN(negative->expires, now + LONGEST_NEGATIVE);
        if (now < negative->expires)
            continue;
        log_line("negative trust anchor %s has expired",
                 name_to_text(name_of(&negative->name), name));
        anchor_set_drop_negative(set, negative);
    }
    return set->negative_count != before;
}

/* An earlier run's commands must not turn validation off unseen. */
static void report_exemptions(const struct anchor_set *set)
{
    char name[NAME_TEXT_SIZE];
    for (size_t i = 0; i < set->point_count; i++)
        if (set->points[i].removed || point_has_withdrawn(&set->points[i]))
            log_line("warning: a configured trust anchor of %s was removed by command, and is "
                     "not used; see `anchor list`, and bring it back with `anchor add`",
                     name_to_text(name_of(&set->points[i].zone), name));
    if (set->negative_count > 0)
        log_line("%zu negative trust anchor(s) in force; see `nta list`", set->negative_count);
}

bool anchors_check(const struct config *config, const char *directory, struct error *error)
{
    const struct trust_policy *rules = &config->settings.policy;
    uint64_t now = config->settings.validation_time ?: (uint64_t)time(NULL);
    struct anchor_set set = {0};
    struct trust_policy trust_policy = {0};
    store_inspect(directory, &set);
    fail(error, "there is no room for so many trust anchors; remove some");
    bool sound = anchor_set_merge(&set, config, now) && openssl_suffices(&set, config, error) &&
                 anchor_set_to_trust_policy(&set, rules, false, &trust_policy);
    if (sound) {
        expire_negatives(&set, now);
        report_exemptions(&set);
        report_closed(&set, rules);
        anchors_warn_unsupported(&trust_policy);
    }
    trust_policy_free(&trust_policy);
    anchor_set_free(&set);
    return sound;
}

bool anchors_start(struct anchors *anchors, struct stub *stub, struct error *error)
{
    revalidator_init(&anchors->revalidator, anchors->loop, stub, &anchors->set,
                     &anchors->config->settings.policy);
    store_load(&anchors->store, anchors->config->state_dir, &anchors->set);
    expire_negatives(&anchors->set, workers_time(anchors->workers));
    if (!anchors->apply(anchors, error))
        return false;
    if (!follow_config(anchors))
        return fail(error, "out of memory");
    report_exemptions(&anchors->set);
    save(anchors);
    return true;
}

void anchors_tick(struct anchors *anchors)
{
    uint64_t now = workers_time(anchors->workers);
    bool changed = now >= anchors->next_date && follow_config(anchors);
    changed |= expire_negatives(&anchors->set, now);
    revalidator_tick(&anchors->revalidator);
    changed |= anchors->revalidator.changed;
    anchors->revalidator.changed = false;
    bool may_retry = anchors->loop->now - anchors->last_try >= RETRY_INTERVAL;
    if (changed || (anchors->unapplied && may_retry)) {
        struct error error;
        bool applied = anchors->apply(anchors, &error);
        if (!applied && !anchors->unapplied)
            log_line("warning: a change of anchors is not yet in force: %s", error.text);
        anchors->unapplied = !applied;
        save(anchors);
    } else if (anchors->store.behind && may_retry) {
        save(anchors);
    }
}

void anchors_reloaded(struct anchors *anchors, const struct config *config)
{
    anchors->config = config;
    anchors->revalidator.rules = &config->settings.policy;
    /* A date may have passed since the trust policy was composed. */
    anchors->unapplied |= config_next_date(anchors->config, 0) != UINT64_MAX;
    follow_config(anchors);
    report_exemptions(&anchors->set);
    save(anchors);
    anchors_warn_unsupported(&anchors->workers->settings->policy);
}

void anchors_stop(struct anchors *anchors, bool served)
{
    if (served)
        save(anchors);
    revalidator_cancel(&anchors->revalidator);
    anchor_set_free(&anchors->set);
    store_free(&anchors->store);
}

/* An anchor that the operator has overruled does not count. */
static const char *find_trouble(struct anchors *anchors, bool *is_general)
{
    const struct trust_point *worst = NULL;
    bool any_sound = false;
    for (size_t i = 0; i < anchors->set.point_count; i++) {
        const struct trust_point *point = &anchors->set.points[i];
        const struct anchor *anchor =
            trust_policy_anchor_at(&anchors->workers->settings->policy, name_of(&point->zone));
        if (!anchor || anchor->kind != ANCHOR_TRUSTED)
            continue;
        any_sound |= !point->closed && !point->failure;
        if ((point->closed || point->failure) && (!worst || point->zone.labels == 0))
            worst = point;
    }
    if (!worst)
        return NULL;
    char zone[NAME_TEXT_SIZE];
    fail(&anchors->trouble, "zone %s: %s", name_to_text(name_of(&worst->zone), zone),
         worst->closed ? "all its keys are revoked or out of date"
                       : reason_table[worst->failure].sentence);
    *is_general = worst->zone.labels == 0 || !any_sound;
    return anchors->trouble.text;
}

const char *anchors_trouble(struct anchors *anchors)
{
    return find_trouble(anchors, &(bool){0});
}

const char *anchors_general_trouble(struct anchors *anchors)
{
    bool is_general = false;
    const char *trouble = find_trouble(anchors, &is_general);
    return is_general ? trouble : NULL;
}

bool anchors_shows(const struct trust_point *point, const struct anchor_key *key)
{
    return point->tracked || key->state == KEY_STATIC ||
           (point->configured && key_is_revoked(key) && key->origin == ORIGIN_CONFIGURED);
}

const char *anchors_state_name(const struct anchor_key *key)
{
    return key->withdrawn ? "withdrawn" : key_state_names[key->state];
}

/* Of the records that share a tag and algorithm, the first that is trusted, or else the first. */
static bool speaks_for_its_tag(const struct trust_point *point, const struct anchor_key *key)
{
    for (const struct anchor_key *other = point->keys; other < point->keys + point->key_count;
         other++) {
        int lead = point_trusts(point, other) - point_trusts(point, key);
        if (anchors_shows(point, other) && (lead > 0 || (lead == 0 && other < key)) &&
            record_tag(&other->record) == record_tag(&key->record) &&
            record_algorithm(&other->record) == record_algorithm(&key->record))
            return false;
    }
    return true;
}

void anchors_visit_keys(const struct anchors *anchors,
                        void (*visit)(void *context, const struct anchor_key_status *key),
                        void *context)
{
    for (size_t i = 0; i < anchors->set.point_count; i++) {
        const struct trust_point *point = &anchors->set.points[i];
        for (size_t j = 0; j < point->key_count; j++) {
            const struct anchor_key *key = &point->keys[j];
            if (anchors_shows(point, key) && speaks_for_its_tag(point, key))
                visit(context, &(struct anchor_key_status){
                                   name_of(&point->zone), record_tag(&key->record),
                                   record_algorithm(&key->record), anchors_state_name(key),
                                   point_trusts(point, key)});
        }
    }
}

bool anchors_cover_root(const struct trust_policy *trust_policy)
{
    return trust_policy_judge_anchor(
               trust_policy, trust_policy_anchor_at(trust_policy, NAME_ROOT)) == REASON_SECURE;
}

size_t anchors_negative_count(const struct anchors *anchors)
{
    return anchors->set.negative_count;
}
