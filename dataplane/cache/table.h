/* The shared cache: a set-associative table of immutable items, bounded in bytes, lock-free for
 * readers and writers. Any thread with a `reader` that is online. */
#pragma once

#include "dataplane/cache/reclaim.h"
#include "validator/wire/query.h"
#include "validator/wire/records.h"

struct cache_key {
    struct question question;
    uint64_t name_hash;
};

/* The name follows, and then the payload, aligned to eight bytes. */
struct cache_item {
    uint32_t expires; /* seconds, on the loop's clock */
    uint16_t type;
    uint8_t name_size;
    uint8_t name[];
};

struct cache_usage {
    size_t items, bytes, capacity;
};

struct cache;

/* `capacity` covers the items and the table itself. */
struct cache *cache_new(size_t capacity);
void cache_free(struct cache *cache);
struct cache_usage cache_usage(const struct cache *cache);

struct cache_key cache_key(const struct cache *cache, struct question question);

/* For keeping many items under one question. Two variants may now and then share a key, so the item
 * must show whether it is the one wanted. */
struct cache_key cache_key_variant(const struct cache *cache, struct question question,
                                   uint64_t salt, struct bytes variant);

/* Release it with free(), or hand it to cache_insert. */
struct cache_item *cache_item_new(struct question question, uint32_t expires, size_t payload_size);

static inline size_t cache_payload_offset(size_t name_size)
{
    return (offsetof(struct cache_item, name) + name_size + 7) & ~(size_t)7;
}

static inline void *cache_item_payload(const struct cache_item *item)
{
    return (char *)item + cache_payload_offset(item->name_size);
}

static inline struct name cache_item_name(const struct cache_item *item)
{
    return name_view(item->name);
}

/* Hints. Given for each key of a burst, the first and then the second, they let its waits for
 * memory overlap. */
void cache_prefetch_set(const struct cache *cache, const struct cache_key *key);
void cache_prefetch_item(const struct cache *cache, const struct cache_key *key);
/* Valid until the caller's reader quiesces. Allocates nothing. */
const struct cache_item *cache_find(struct cache *cache, const struct cache_key *key, uint32_t now);

/* Whether it has been hit several times, and not long ago. */
bool cache_is_hot(const struct cache *cache, const struct cache_key *key);
/* Takes the item over, in place of any with the same key. It is dropped if room cannot be made in
 * a bounded number of steps. */
void cache_insert(struct cache *cache, struct reader *reader, const struct cache_key *key,
                  struct cache_item *item, uint32_t now);

/* Removes the items of every type at the key's name, by a pass over the whole table, adding their
 * number to `removed`. False if the reader must quiesce before it can go on. */
bool cache_remove_name(struct cache *cache, struct reader *reader, const struct cache_key *key,
                       size_t *removed);
/* The same for one type. */
bool cache_remove(struct cache *cache, struct reader *reader, const struct cache_key *key,
                  size_t *removed);

/* Returns whether the item is to be removed. */
typedef bool cache_visitor(void *context, const struct cache_item *item);

struct sweep {
    cache_visitor *visit;
    void *context;
    size_t position, removed;
};

/* Visits the next few thousand items, expired ones too. True once it has been through them all;
 * until then, let the reader quiesce and call it again. */
bool cache_sweep(struct cache *cache, struct reader *reader, struct sweep *sweep);
