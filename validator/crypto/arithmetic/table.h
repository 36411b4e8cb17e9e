/* The multiples of one point of P-256, with which a product takes one addition for each row and no
 * doubling. One thread builds a table; any may read it after that. */
#pragma once

#include "validator/crypto/arithmetic/order.h"

enum {
    P256_TABLE_BITS = 8,
    P256_TABLE_ROWS = 256 / P256_TABLE_BITS,
    /* There is only one generator, so its table can be six times as large. */
    P256_GENERATOR_BITS = 11,
};

/* Two numbers, such as x and y. */
struct p256_pair {
    uint64_t words[2 * P256_WORDS];
};

/* Column j of row i is (j + 1) * 2 ^ (bits * i) times the point. It holds x and y, each times 2^260
 * and below p: one cache line. */
struct p256_table {
    int bits;
    _Alignas(64) struct p256_pair entries[];
};

static inline size_t p256_table_index(const struct p256_table *table, size_t row, size_t column)
{
    return (row << (table->bits - 1)) + column;
}

/* Empty, and to be released with free. NULL without memory. `bits` is from P256_TABLE_BITS to
 * P256_GENERATOR_BITS. */
struct p256_table *p256_table_new(int bits);
/* One for the process, built by the first call, which takes milliseconds and makes other callers
 * wait. NULL without memory. */
const struct p256_table *p256_generator_table(void);
/* Needs the row before it. The point must be on the curve. */
void p256_table_build_row(struct p256_table *table, const struct p256_pair *point, size_t row);
/* As the key field of a DNSKEY has it. */
struct p256_pair p256_pair_load(const uint8_t bytes[2 * P256_SIZE]);
