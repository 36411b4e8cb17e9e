/* The tables of much-used P-256 keys, shared by all workers. Any thread, and none ever waits: a
 * thread that finds a table unfinished does without it, one that finds another building leaves the
 * work to it, and a table that is on loan is not replaced. */
#pragma once

#include "validator/crypto/arithmetic/table.h"

enum {
    TABLE_STORE_PLACES = 256,
};

struct table_store;

struct table_loan {
    const struct p256_table *table; /* NULL if the key has none that is complete */
    size_t place;
};

/* With at most TABLE_STORE_PLACES places. A table's memory is taken when its place is first used.
 */
struct table_store *table_store_new(size_t places);
void table_store_free(struct table_store *store);
size_t table_store_places(const struct table_store *store);

/* Stands for a key wherever a mistake would cost only speed. Never 0. */
static inline uint64_t table_tag(const struct p256_pair *point)
{
    return (point->words[0] + point->words[P256_WORDS]) | 1;
}

/* 0 for an empty place. */
uint64_t table_store_tag(const struct table_store *store, size_t place);
/* SIZE_MAX if no place has this tag. */
size_t table_store_find(const struct table_store *store, uint64_t tag);

/* Compares the whole key. The table stays as it is until it is returned. */
struct table_loan table_store_borrow(struct table_store *store, const struct p256_pair *point);
void table_store_return(struct table_store *store, struct table_loan loan);

/* Gives a place to a point on the curve. False if the place no longer has `old_tag` or is on loan,
 * if the point has a place already, or if another table is unfinished. */
bool table_store_begin(struct table_store *store, size_t place, uint64_t old_tag,
                       const struct p256_pair *point);
/* Builds one row of the unfinished table, whoever began it. False if it built none. */
bool table_store_build(struct table_store *store);
