/* Decides which P-256 keys earn a table, and builds the tables a row at a time. Time is counted in
 * valid signatures, so the cost of building is bounded as a share of the work. One thread. */
#pragma once

#include "validator/crypto/arithmetic/table.h"

enum {
    HOT_KEYS = 16,
    HOT_KEY_USES = 128, /* what earns a table */
    /* After this many uses of any keys, all counts are halved and one table may be replaced. */
    HOT_KEY_PERIOD = 8192,
    HOT_KEY_CANDIDATES = 1024,
};

/* Starts as zeros. */
struct hot_keys {
    struct hot_key {
        struct p256_pair point;
        struct p256_table *table;
        uint32_t rows, uses;
    } keys[HOT_KEYS];
    struct hot_key *building;
    struct candidate {
        uint32_t tag, uses;
    } candidates[HOT_KEY_CANDIDATES];
    uint32_t period_uses;
    bool may_replace;
};

void hot_keys_free(struct hot_keys *hot);
/* NULL unless the table is complete. It lasts until the next hot_keys_count. */
const struct p256_table *hot_keys_find(struct hot_keys *hot, const struct p256_pair *point);
/* Only for a key that has just verified a signature, and is therefore on the curve. */
void hot_keys_count(struct hot_keys *hot, const struct p256_pair *point);
/* Builds one row. False if there is none to build. */
bool hot_keys_build(struct hot_keys *hot);
