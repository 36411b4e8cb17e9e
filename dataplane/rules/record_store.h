/* Where a table's sets of records lie. Feeds send millions of names to a few addresses, so a set
 * that was stored lately is shared. One thread at a time. */
#pragma once

#include "dataplane/base/siphash.h"
#include "dataplane/rules/region.h"
#include "validator/wire/records.h"

enum {
    RECENT_SETS = 1024,
};

struct record_store {
    struct region sets; /* each after its 16-bit size; a set is known by where its bytes start */
    struct siphash_key key;
    uint32_t recent[RECENT_SETS];
};

static inline struct bytes stored_records(const struct region *sets, uint32_t at)
{
    return (struct bytes){sets->bytes + at, load16(sets->bytes + at - sizeof(uint16_t))};
}

void record_store_init(struct record_store *store);
/* Where a recent set with these bytes is, or 0. */
uint32_t record_store_find(const struct record_store *store, struct bytes records);
/* 0 if memory is short. The records may not lie in this store. */
uint32_t record_store_put(struct record_store *store, struct bytes records);
