/* The shared cache: a set-associative table of immutable items, bounded in bytes, lock-free for
 * readers and writers. Items go in and come out through typed.h, which gives each table one kind of
 * item. Any thread with a `reader` that is online. */
#pragma once

#include "dataplane/cache/item.h"
#include "dataplane/cache/reclaim.h"

struct cache_usage {
    size_t items, bytes, capacity;
};

struct cache;

/* `capacity` covers the items and the table itself. */
struct cache *cache_new(size_t capacity);
void cache_free(struct cache *cache);
struct cache_usage cache_usage(const struct cache *cache);

/* NULL for none. Another thread may use the old one until it has quiesced. */
void cache_set_veto(struct cache *cache, const struct cache_veto *veto);

struct cache_key cache_key(const struct cache *cache, struct question question);
/* The same in place. Copying a key just made would stall on its small stores. */
void cache_key_init(struct cache_key *key, const struct cache *cache, struct question question);

/* The same question with a variant, of at most CACHE_VARIANT_MAX_SIZE bytes. `plain` may have been
 * made for another table. */
struct cache_key cache_key_variant(const struct cache *cache, const struct cache_key *plain,
                                   struct bytes variant);

/* Moves the key to another set. Unlike one from cache_key_variant, it can still be found by its
 * name alone. */
static inline void cache_key_displace(struct cache_key *key, uint32_t distance)
{
    key->name_hash =
        (key->name_hash & ~(uint64_t)UINT32_MAX) | (uint32_t)(key->name_hash + distance);
    key->likely_way = 0;
}

/* Hints. Given for each key of a burst, the first and then the second, they let its waits for
 * memory overlap. The second returns whether the key is likely to be there. */
void cache_prefetch_set(const struct cache *cache, const struct cache_key *key);
bool cache_prefetch_item(const struct cache *cache, struct cache_key *key);
/* Whether it has been hit several times, and not long ago. */
bool cache_is_hot(const struct cache *cache, const struct cache_key *key);

/* Removes the items of every type at the key's name, adding their number to `removed`. False if
 * some may be left: the reader must quiesce, or the table is too large to search for variants. */
bool cache_remove_name(struct cache *cache, struct reader *reader, const struct cache_key *key,
                       size_t *removed);
/* The same for one key. False if the reader must quiesce. */
bool cache_remove(struct cache *cache, struct reader *reader, const struct cache_key *key,
                  size_t *removed);
/* The same, but only if the veto hides it. */
bool cache_remove_outdated(struct cache *cache, struct reader *reader, const struct cache_key *key,
                           size_t *removed);

/* A pass over a table. It starts zeroed. */
struct sweep {
    size_t position, visited, removed;
};

/* Removes what the veto hides among the next few thousand slots. True once it has been through
 * them all; until then, let the reader quiesce and call it again. */
bool cache_purge(struct cache *cache, struct reader *reader, struct sweep *sweep);

/* The rest is for typed.h alone. */

static inline size_t untyped_value_offset(size_t key_size)
{
    return (sizeof(struct cache_item) + key_size + 7) & ~(size_t)7;
}

static inline void *untyped_value(const struct cache_item *item)
{
    return (char *)item + untyped_value_offset((size_t)item->name_size + item->variant_size);
}

struct cache_item *untyped_new(const struct cache_key *key, uint32_t expires, size_t value_size);
const struct cache_item *untyped_find(struct cache *cache, const struct cache_key *key,
                                      uint32_t now);
void untyped_insert(struct cache *cache, struct reader *reader, const struct cache_key *key,
                    struct cache_item *item, uint32_t now);
void untyped_visit_name(struct cache *cache, const struct cache_key *key,
                        bool (*visit)(void *context, const struct cache_item *item), void *context);
bool untyped_sweep(struct cache *cache, struct reader *reader, struct sweep *sweep,
                   bool (*goes)(void *context, const struct cache_item *item), void *context);
