#include "control/anchors/merge.h"

#include "validator/base/util.h"
#include "validator/wire/dns.h"

/* What the configuration says about one zone at this time. */
struct listing {
    bool configured, tracked;
    size_t count;
    struct anchor_key keys[MAX_LISTED_RECORDS];
};

static bool is_tracked_and_trusted(enum key_state state)
{
    return state == KEY_VALID || state == KEY_MISSING;
}

static void list_records(struct listing *listing, const struct rdata_list *list, uint16_t type,
                         bool marked, uint64_t now)
{
    for (const struct rdata *rdata = list->first; rdata; rdata = rdata->next) {
        struct key_marks marks = marked ? anchors_marks_of(rdata) : (struct key_marks){KEY_STATIC};
        listing->configured = true;
        listing->tracked |= is_tracked_and_trusted(marks.state);
        if (now < marks.valid_from || (marks.valid_until && now >= marks.valid_until) ||
            listing->count == MAX_LISTED_RECORDS)
            continue;
        struct anchor_key *key = &listing->keys[listing->count];
        *key = (struct anchor_key){.state = marks.state, .since = MIN(marks.since ?: now, now)};
        key->until = key->state == KEY_PENDING ? key->since + HOLD_DOWN : 0;
        listing->count += record_set(&key->record, type, rdata);
    }
}

static bool is_zone_signing_key(const struct anchor_key *key)
{
    return key->record.type == TYPE_DNSKEY && !record_has_flag(&key->record, DNSKEY_SEP);
}

/* dig prints those too. They are retired without a revocation, and would be trusted for ever. */
static void leave_out_zone_signing_keys(struct listing *listing)
{
    bool has_better = false;
    for (size_t i = 0; i < listing->count; i++)
        has_better |= is_tracked_and_trusted(listing->keys[i].state) &&
                      !is_zone_signing_key(&listing->keys[i]);
    for (size_t i = listing->count; has_better && i-- > 0;)
        if (listing->keys[i].state == KEY_VALID && is_zone_signing_key(&listing->keys[i]))
            listing->keys[i] = listing->keys[--listing->count];
}

static void list_zone(struct listing *listing, const struct config *config, struct name zone,
                      uint64_t now)
{
    listing->configured = listing->tracked = false;
    listing->count = 0;
    const struct trust_policy *const lists[] = {&config->settings.policy, &config->managed};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        const struct anchor *anchor = trust_policy_anchor_at(lists[i], zone);
        if (anchor) {
            list_records(listing, &anchor->ds, TYPE_DS, lists[i] == &config->managed, now);
            list_records(listing, &anchor->dnskeys, TYPE_DNSKEY, lists[i] == &config->managed, now);
        }
    }
    leave_out_zone_signing_keys(listing);
}

/* Whether `key` is the one that the trusted record `listed` has made. */
static bool stems_from(const struct anchor_key *key, const struct anchor_key *listed)
{
    return key->origin == ORIGIN_CONFIGURED && record_equal(&key->record, &listed->record) &&
           (listed->state == KEY_STATIC
                ? key->state == KEY_STATIC
                : is_tracked_and_trusted(listed->state) && is_tracked_and_trusted(key->state));
}

static bool is_listed(const struct listing *listing, const struct anchor_key *key, struct name zone)
{
    for (size_t i = 0; i < listing->count; i++)
        if (key_is_revoked(key) ? record_same_key(&key->record, &listing->keys[i].record, zone)
                                : stems_from(key, &listing->keys[i]))
            return true;
    return false;
}

/* Whether the first anchors are now wholly others, so that nothing vouches for what was learned. */
static bool starts_over(const struct trust_point *point, const struct listing *listing)
{
    bool has_first = false;
    for (size_t i = 0; i < listing->count; i++) {
        if (!is_tracked_and_trusted(listing->keys[i].state))
            continue;
        has_first = true;
        for (size_t j = 0; j < point->key_count; j++)
            if (point->keys[j].state != KEY_STATIC &&
                record_same_key(&point->keys[j].record, &listing->keys[i].record,
                                name_of(&point->zone)))
                return false;
    }
    return has_first;
}

/* What was tracked is kept while its zone is not, in case that was a slip. */
static void drop_unlisted(struct trust_point *point, const struct listing *listing, bool anew)
{
    for (size_t i = point->key_count; i-- > 0;) {
        struct anchor_key *key = &point->keys[i];
        bool listed = is_listed(listing, key, name_of(&point->zone));
        key->withdrawn &= point->configured;
        if (key_is_revoked(key)) {
            if (listed || point->tracked)
                key->origin = listed ? ORIGIN_CONFIGURED : ORIGIN_LEARNED;
        } else if (key->origin == ORIGIN_ADDED) {
            key->state = point->tracked ? MAX(key->state, KEY_VALID) : KEY_STATIC;
        } else if (key->origin == ORIGIN_LEARNED
                       ? anew
                       : !listed && (point->tracked || key->state == KEY_STATIC)) {
            point_drop_key(point, i);
        }
    }
}

static void drop_twins(struct trust_point *point, const struct key_record *record,
                       bool only_learned)
{
    for (size_t i = point->key_count; i-- > 0;) {
        const struct anchor_key *key = &point->keys[i];
        if (!key_is_revoked(key) && (!only_learned || key->origin == ORIGIN_LEARNED) &&
            record_same_key(&key->record, record, name_of(&point->zone)))
            point_drop_key(point, i);
    }
}

static bool take_revoked(struct trust_point *point, const struct anchor_key *listed)
{
    drop_twins(point, &listed->record, false);
    return point_has_revoked(point, &listed->record) || point_add_key(point, listed);
}

static bool take_trusted(struct trust_point *point, const struct listing *listing,
                         const struct anchor_key *listed)
{
    if (point_has_revoked(point, &listed->record))
        return true;
    for (size_t i = 0; i < listing->count; i++)
        if (key_is_revoked(&listing->keys[i]) &&
            record_same_key(&listing->keys[i].record, &listed->record, name_of(&point->zone)))
            return true;
    for (size_t i = 0; i < point->key_count; i++)
        if (stems_from(&point->keys[i], listed))
            return true;
    if (listed->state != KEY_STATIC)
        drop_twins(point, &listed->record, true);
    point->removed = false;
    return point_add_key(point, listed) != NULL;
}

/* Another resolver's hold-down is carried on, but only at the start: ours may since have ended. */
static void take_pending(struct trust_point *point, const struct anchor_key *listed)
{
    struct anchor_key key = *listed;
    key.origin = ORIGIN_LEARNED;
    if (key.record.type == TYPE_DNSKEY && !point_has_revoked(point, &key.record))
        point_add_key(point, &key); /* if there is no room, it is learned afresh */
}

static bool merge_point(struct trust_point *point, const struct listing *listing)
{
    bool anew = starts_over(point, listing);
    point->configured = listing->configured;
    point->tracked = listing->tracked;
    point->removed &= listing->configured;
    drop_unlisted(point, listing, anew);
    for (size_t i = 0; i < listing->count; i++)
        if (key_is_revoked(&listing->keys[i]) && !take_revoked(point, &listing->keys[i]))
            return false;
    for (size_t i = 0; i < listing->count; i++) {
        const struct anchor_key *listed = &listing->keys[i];
        if (listed->state == KEY_PENDING && anew)
            take_pending(point, listed);
        else if (listed->state != KEY_PENDING && !key_is_revoked(listed) &&
                 !take_trusted(point, listing, listed))
            return false;
    }
    return true;
}

static bool add_points(struct anchor_set *set, const struct trust_policy *list)
{
    for (size_t i = 0; i < list->anchor_count; i++) {
        const struct anchor *anchor = &list->anchors[i];
        if ((anchor->ds.first || anchor->dnskeys.first) && !anchor_set_add_point(set, anchor->name))
            return false;
    }
    return true;
}

static bool merge_points(struct anchor_set *set, const struct config *config, uint64_t now)
{
    struct listing listing;
    size_t idle = 0;
    for (size_t i = set->point_count; i-- > 0;) {
        struct trust_point *point = &set->points[i];
        list_zone(&listing, config, name_of(&point->zone), now);
        if (!merge_point(point, &listing))
            return false;
        if (!point->configured && !point_in_force(point) &&
            (point->key_count == 0 || ++idle > MAX_ANCHORED_ZONES / 4))
            anchor_set_drop_point(set, point);
    }
    return true;
}

bool anchor_set_merge(struct anchor_set *set, const struct config *config, uint64_t now)
{
    /* The first pass makes room for the zones that are new. */
    return merge_points(set, config, now) && add_points(set, &config->settings.policy) &&
           add_points(set, &config->managed) && merge_points(set, config, now);
}

uint64_t config_next_date(const struct config *config, uint64_t now)
{
    uint64_t next = UINT64_MAX;
    for (size_t i = 0; i < config->managed.anchor_count; i++) {
        for (const struct rdata *ds = config->managed.anchors[i].ds.first; ds; ds = ds->next) {
            struct key_marks marks = anchors_marks_of(ds); /* only DS records are ever dated */
            if (marks.valid_from > now)
                next = MIN(next, marks.valid_from);
            if (marks.valid_until > now)
                next = MIN(next, marks.valid_until);
        }
    }
    return next;
}
