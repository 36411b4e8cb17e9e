#include "validator/crypto/p256/hot_keys.h"

#include <stdlib.h>

void hot_keys_free(struct hot_keys *hot)
{
    for (size_t i = 0; i < HOT_KEYS; i++)
        free(hot->keys[i].table);
}

static struct hot_key *find(struct hot_keys *hot, const struct p256_pair *point)
{
    for (struct hot_key *key = hot->keys; key < hot->keys + HOT_KEYS && key->table; key++)
        if (key->point.words[0] == point->words[0] && !memcmp(&key->point, point, sizeof *point))
            return key;
    return NULL;
}

const struct p256_table *hot_keys_find(struct hot_keys *hot, const struct p256_pair *point)
{
    const struct hot_key *key = find(hot, point);
    return key && key->rows == P256_TABLE_ROWS ? key->table : NULL;
}

static void start_period(struct hot_keys *hot)
{
    for (size_t i = 0; i < HOT_KEYS; i++)
        hot->keys[i].uses /= 2;
    for (size_t i = 0; i < HOT_KEY_CANDIDATES; i++)
        hot->candidates[i].uses /= 2;
    hot->period_uses = 0;
    hot->may_replace = true;
}

/* Places fill in order. A newcomer must be twice as busy as the key that it replaces, or keys of
 * equal weight would take turns for ever. */
static struct hot_key *make_room(struct hot_keys *hot, uint32_t uses)
{
    struct hot_key *coldest = hot->keys;
    for (struct hot_key *key = hot->keys; key < hot->keys + HOT_KEYS; key++) {
        if (!key->table) {
            key->table = p256_table_new();
            return key->table ? key : NULL;
        }
        if (key->uses < coldest->uses)
            coldest = key;
    }
    if (!hot->may_replace || uses <= 2 * coldest->uses)
        return NULL;
    hot->may_replace = false;
    return coldest;
}

/* Keys that share a counter wear it down, so the busiest holds it. Whoever crafts collisions only
 * changes who gets a table: a table itself is found by the whole key. */
static void count_candidate(struct hot_keys *hot, const struct p256_pair *point)
{
    struct candidate *candidate = &hot->candidates[point->words[0] % HOT_KEY_CANDIDATES];
    uint32_t tag = (uint32_t)point->words[P256_WORDS];
    if (candidate->tag != tag && candidate->uses > 0) {
        candidate->uses--;
        return;
    }
    candidate->tag = tag;
    if (++candidate->uses < HOT_KEY_USES || hot->building)
        return;
    struct hot_key *key = make_room(hot, candidate->uses);
    if (!key)
        return;
    *key = (struct hot_key){.point = *point, .table = key->table, .uses = candidate->uses};
    candidate->uses = 0;
    hot->building = key;
}

void hot_keys_count(struct hot_keys *hot, const struct p256_pair *point)
{
    struct hot_key *key = find(hot, point);
    if (key)
        key->uses++;
    else
        count_candidate(hot, point);
    if (++hot->period_uses == HOT_KEY_PERIOD)
        start_period(hot);
}

bool hot_keys_build(struct hot_keys *hot)
{
    struct hot_key *key = hot->building;
    if (!key)
        return false;
    p256_table_build_row(key->table, &key->point, key->rows);
    if (++key->rows == P256_TABLE_ROWS)
        hot->building = NULL;
    return true;
}
