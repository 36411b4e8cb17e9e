/* What a cache table holds, and the keys by which it is found. Plain data; any thread. */
#pragma once

#include "validator/wire/query.h"
#include "validator/wire/records.h"

enum {
    CACHE_VARIANT_MAX_SIZE = UINT8_MAX,
    CACHE_WAYS = 8, /* the items in a set: one cache line */
};

/* A lookup compares the question and the variant whole. The hash only says where to look. */
struct cache_key {
    struct question question;
    struct bytes variant; /* tells apart the items of one question; usually empty */
    uint64_t name_hash;
    uint8_t likely_way; /* where in its set a lookup looks first */
};

/* The name and the variant follow, and then the value, aligned to eight bytes. */
struct cache_item {
    uint32_t expires;            /* seconds, on the loop's clock */
    _Atomic uint32_t generation; /* the last flush that it is known to have outlived */
    uint16_t type;
    uint8_t name_size, variant_size;
};

/* Hides items until they can be removed. Each item of another generation is put to the test once,
 * and takes this generation if it passes. */
struct cache_veto {
    uint32_t generation;
    bool (*is_outdated)(void *context, const struct cache_item *item);
    void *context;
};

static inline const uint8_t *cache_item_key(const struct cache_item *item)
{
    return (const uint8_t *)(item + 1);
}

static inline struct name cache_item_name(const struct cache_item *item)
{
    return name_over_within(cache_item_key(item), item->name_size);
}

static inline struct question cache_item_question(const struct cache_item *item)
{
    return (struct question){cache_item_name(item), item->type};
}

static inline struct bytes cache_item_variant(const struct cache_item *item)
{
    return (struct bytes){cache_item_key(item) + item->name_size, item->variant_size};
}
