/* The multiples of one point of P-256, with which a product takes 32 additions and no doubling.
 * One thread builds a table; any may read it after that. */
#pragma once

#include "validator/crypto/arithmetic/order.h"

enum {
    P256_TABLE_BITS = 8,
    P256_TABLE_ROWS = 256 / P256_TABLE_BITS,
    P256_TABLE_COLUMNS = 1 << (P256_TABLE_BITS - 1),
};

/* Two numbers, such as x and y. */
struct p256_pair {
    uint64_t words[2 * P256_WORDS];
};

/* rows[i][j] is (j + 1) * 256^i times the point, in the form of field.h: one cache line. */
struct p256_table {
    _Alignas(64) struct p256_pair rows[P256_TABLE_ROWS][P256_TABLE_COLUMNS];
};

/* Empty, and to be released with free. NULL without memory. */
struct p256_table *p256_table_new(void);
/* Needs the row before it. The point must be on the curve. */
void p256_table_build_row(struct p256_table *table, const struct p256_pair *point, size_t row);
/* As the key field of a DNSKEY has it. */
struct p256_pair p256_pair_load(const uint8_t bytes[2 * P256_SIZE]);
