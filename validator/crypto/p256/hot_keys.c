#include "validator/crypto/p256/hot_keys.h"

/* A key that another worker has brought in is credited with the uses that earned its table. */
static struct holder *holder_of(struct hot_keys *hot, size_t place)
{
    struct holder *holder = &hot->holders[place];
    uint64_t tag = table_store_tag(hot->store, place);
    if (holder->tag != tag)
        *holder = (struct holder){tag, HOT_KEY_USES};
    return holder;
}

static void halve_counts(struct hot_keys *hot)
{
    for (size_t i = 0; i < table_store_places(hot->store); i++)
        holder_of(hot, i)->uses /= 2;
    for (size_t i = 0; i < HOT_KEY_CANDIDATES; i++)
        hot->candidates[i].uses /= 2;
}

/* The first that is empty, or else the least used. */
static size_t cheapest_place(struct hot_keys *hot)
{
    size_t coldest = 0;
    for (size_t i = 0; i < table_store_places(hot->store); i++) {
        const struct holder *holder = holder_of(hot, i);
        if (holder->tag == 0)
            return i;
        if (holder->uses < hot->holders[coldest].uses)
            coldest = i;
    }
    return coldest;
}

/* A newcomer must be twice as busy as the key that it replaces, or keys of equal weight would take
 * turns for ever. */
static bool give_place(struct hot_keys *hot, const struct p256_pair *point, uint32_t uses)
{
    size_t place = cheapest_place(hot);
    struct holder *holder = &hot->holders[place];
    bool replaces = holder->tag != 0;
    if (replaces && (!hot->may_replace || uses <= 2 * holder->uses))
        return false;
    if (!table_store_begin(hot->store, place, holder->tag, point))
        return false;
    if (replaces)
        hot->may_replace = false;
    *holder = (struct holder){table_tag(point), uses};
    return true;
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
    if (++candidate->uses >= HOT_KEY_USES && give_place(hot, point, candidate->uses))
        candidate->uses = 0;
}

void hot_keys_count(struct hot_keys *hot, const struct p256_pair *point)
{
    size_t place = table_store_find(hot->store, table_tag(point));
    if (place != SIZE_MAX)
        holder_of(hot, place)->uses++;
    else
        count_candidate(hot, point);
    if (++hot->all_uses % HOT_KEY_PERIOD == 0)
        hot->may_replace = true;
    if (hot->all_uses % HOT_KEY_HALF_LIFE == 0)
        halve_counts(hot);
}
