/* Decides which P-256 keys earn a table, from one worker's own counts: all workers see much the
 * same traffic. Time is counted in valid signatures, so the cost of building is bounded as a share
 * of the work. One thread. */
#pragma once

#include "validator/crypto/p256/table_store.h"

enum {
    HOT_KEY_USES = 128, /* what earns a table */
    /* After this many uses of any keys, one table may be replaced. */
    HOT_KEY_PERIOD = 8192,
    /* After this many, all counts are halved. */
    HOT_KEY_HALF_LIFE = 8 * HOT_KEY_PERIOD,
    HOT_KEY_CANDIDATES = 4096,
};

/* Starts as zeros, but for the store. */
struct hot_keys {
    struct table_store *store;
    struct holder {
        uint64_t tag;
        uint32_t uses;
    } holders[TABLE_STORE_PLACES];
    struct candidate {
        uint32_t tag, uses;
    } candidates[HOT_KEY_CANDIDATES];
    uint32_t all_uses;
    bool may_replace;
};

/* Only for a key that has just verified a signature, and is therefore on the curve. */
void hot_keys_count(struct hot_keys *hot, const struct p256_pair *point);
