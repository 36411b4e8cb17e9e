#include "control/anchors/anchor_set.h"

#include <stdlib.h>

#include "validator/wire/dns.h"

enum {
    DS_SHA256 = 2,
    SHA256_SIZE = 32,
};

const char *const key_origin_names[ORIGIN_COUNT] = {"configured", "learned", "added"};

static void *duplicate(const void *items, size_t count, size_t size)
{
    void *copy = calloc(count + 1, size);
    return copy && count > 0 ? memcpy(copy, items, count * size) : copy;
}

static void close_gap(void *items, size_t *count, size_t index, size_t size)
{
    char *gap = (char *)items + index * size;
    memmove(gap, gap + size, (--*count - index) * size);
}

bool anchor_set_copy(struct anchor_set *set, const struct anchor_set *from)
{
    *set = (struct anchor_set){
        .negative_count = from->negative_count,
        .points = duplicate(from->points, from->point_count, sizeof *from->points),
        .negatives = duplicate(from->negatives, from->negative_count, sizeof *from->negatives),
    };
    for (; set->points && set->point_count < from->point_count; set->point_count++) {
        struct trust_point *point = &set->points[set->point_count];
        point->keys = duplicate(point->keys, point->key_count, sizeof *point->keys);
        if (!point->keys)
            return false;
    }
    return set->points && set->negatives;
}

void anchor_set_free(struct anchor_set *set)
{
    for (size_t i = 0; i < set->point_count; i++)
        free(set->points[i].keys);
    free(set->points);
    free(set->negatives);
    *set = (struct anchor_set){0};
}

struct trust_point *anchor_set_point(const struct anchor_set *set, struct name zone)
{
    for (size_t i = 0; i < set->point_count; i++)
        if (name_equal(name_of(&set->points[i].zone), zone))
            return &set->points[i];
    return NULL;
}

struct trust_point *anchor_set_add_point(struct anchor_set *set, struct name zone)
{
    struct trust_point *point = anchor_set_point(set, zone);
    if (point || set->point_count == MAX_POINTS)
        return point;
    struct trust_point *all = reallocarray(set->points, set->point_count + 1, sizeof *all);
    if (!all)
        return NULL;
    set->points = all;
    point = &all[set->point_count++];
    *point = (struct trust_point){.retry_interval = HOUR};
    name_store(&point->zone, zone);
    return point;
}

void anchor_set_drop_point(struct anchor_set *set, struct trust_point *point)
{
    free(point->keys);
    close_gap(set->points, &set->point_count, (size_t)(point - set->points), sizeof *point);
}

struct negative_anchor *anchor_set_negative(const struct anchor_set *set, struct name name)
{
    for (size_t i = 0; i < set->negative_count; i++)
        if (name_equal(name_of(&set->negatives[i].name), name))
            return &set->negatives[i];
    return NULL;
}

struct negative_anchor *anchor_set_add_negative(struct anchor_set *set, struct name name)
{
    struct negative_anchor *negative = anchor_set_negative(set, name);
    if (negative || set->negative_count == MAX_NEGATIVES)
        return negative;
    negative = reallocarray(set->negatives, set->negative_count + 1, sizeof *negative);
    if (!negative)
        return NULL;
    set->negatives = negative;
    negative += set->negative_count++;
    *negative = (struct negative_anchor){0};
    name_store(&negative->name, name);
    return negative;
}

void anchor_set_drop_negative(struct anchor_set *set, struct negative_anchor *negative)
{
    close_gap(set->negatives, &set->negative_count, (size_t)(negative - set->negatives),
              sizeof *negative);
}

struct anchor_key *point_add_key(struct trust_point *point, const struct anchor_key *key)
{
    size_t kindred = 0;
    struct anchor_key *place = NULL;
    for (size_t i = 0; i < point->key_count; i++) {
        struct anchor_key *held = &point->keys[i];
        if (!key_is_revoked(held))
            kindred += held->origin == key->origin;
        else if (held->origin != ORIGIN_CONFIGURED && (!place || held->since < place->since))
            place = held;
    }
    if (key->origin != ORIGIN_CONFIGURED && !key_is_revoked(key) && kindred >= MAX_KEYS_OF_ORIGIN)
        return NULL;
    if (point->key_count < MAX_POINT_KEYS) {
        struct anchor_key *all = reallocarray(point->keys, point->key_count + 1, sizeof *all);
        if (!all)
            return NULL;
        point->keys = all;
        place = &all[point->key_count++];
    }
    if (place)
        *place = *key;
    return place;
}

void point_drop_key(struct trust_point *point, size_t index)
{
    close_gap(point->keys, &point->key_count, index, sizeof *point->keys);
}

bool point_has_revoked(const struct trust_point *point, const struct key_record *record)
{
    for (size_t i = 0; i < point->key_count; i++)
        if (key_is_revoked(&point->keys[i]) &&
            record_same_key(&point->keys[i].record, record, name_of(&point->zone)))
            return true;
    return false;
}

bool point_trusts(const struct trust_point *point, const struct anchor_key *key)
{
    if (point->removed || key->withdrawn)
        return false;
    return key->state == KEY_STATIC ||
           (point->tracked && (key->state == KEY_VALID || key->state == KEY_MISSING));
}

bool point_has_withdrawn(const struct trust_point *point)
{
    for (size_t i = 0; i < point->key_count; i++)
        if (point->keys[i].withdrawn)
            return true;
    return false;
}

bool point_in_force(const struct trust_point *point)
{
    for (size_t i = 0; i < point->key_count; i++)
        if (point_trusts(point, &point->keys[i]))
            return true;
    return point->configured && !point->removed;
}

/* Anchors that were never usable leave their zone insecure (RFC 4035 5.2), but a revocation must
 * not lead there. */
bool point_is_closed(const struct trust_point *point, const struct trust_policy *rules)
{
    bool has_trusted = false;
    bool has_revoked = false;
    for (size_t i = 0; i < point->key_count; i++) {
        const struct anchor_key *key = &point->keys[i];
        if (point_trusts(point, key) && record_is_usable(&key->record, rules))
            return false;
        has_trusted |= point_trusts(point, key);
        has_revoked |= key_is_revoked(key) && (point->tracked || key->origin == ORIGIN_CONFIGURED);
    }
    return point_in_force(point) && (!has_trusted || has_revoked);
}

/* An anchor without a usable record would make its zone insecure. This one is usable, and no key
 * has its digest. */
static bool enter_unmatchable(struct trust_policy *trust_policy, struct name zone)
{
    uint8_t algorithm = UINT8_MAX;
    while (algorithm > 0 && !trust_policy_algorithm(trust_policy, algorithm))
        algorithm--;
    uint8_t ds[4 + SHA256_SIZE] = {0, 0, algorithm, DS_SHA256};
    return trust_policy_add_key(trust_policy, zone, TYPE_DS, (struct bytes){ds, sizeof ds});
}

bool point_enter(const struct trust_point *point, struct trust_policy *trust_policy)
{
    if (point_is_closed(point, trust_policy))
        return enter_unmatchable(trust_policy, name_of(&point->zone));
    for (size_t i = 0; i < point->key_count; i++) {
        const struct key_record *record = &point->keys[i].record;
        if (point_trusts(point, &point->keys[i]) &&
            !trust_policy_add_key(trust_policy, name_of(&point->zone), record->type,
                                  (struct bytes){record->data, record->size}))
            return false;
    }
    return true;
}

void trust_policy_start(struct trust_policy *trust_policy, const struct trust_policy *rules)
{
    *trust_policy = *rules;
    trust_policy->anchors = NULL;
    trust_policy->anchor_count = 0;
    trust_policy->arena = (struct arena){0};
}

bool anchor_set_to_trust_policy(const struct anchor_set *set, const struct trust_policy *rules,
                                bool with_negatives, struct trust_policy *trust_policy)
{
    trust_policy_start(trust_policy, rules);
    bool sound = true;
    for (size_t i = 0; sound && i < rules->anchor_count; i++)
        if (rules->anchors[i].kind != ANCHOR_TRUSTED)
            sound =
                trust_policy_exempt(trust_policy, rules->anchors[i].name, rules->anchors[i].kind);
    for (size_t i = 0; sound && i < set->point_count; i++)
        sound = point_enter(&set->points[i], trust_policy);
    for (size_t i = 0; sound && with_negatives && i < set->negative_count; i++)
        sound = trust_policy_add_negative(trust_policy, name_of(&set->negatives[i].name));
    return sound;
}
