/* Arithmetic modulo n, the order of P-256: the part of ECDSA that comes before the points.
 * Any thread. */
#pragma once

#include "validator/crypto/arithmetic/bignum.h"

enum {
    P256_WORDS = 4,
    P256_SIZE = 32,
    P256_SPARSE_BITS = 5,
    P256_SPARSE_DIGITS = 256,
};

struct p256_number {
    uint64_t words[P256_WORDS];
};

/* What a point is multiplied by. Of u and u - n, it is one whose size is below 2^255. */
struct p256_factor {
    struct p256_number size;
    bool negative;
};

extern const struct p256_number p256_order;

/* Replaces each number, from 1 to n - 1, with the reciprocal that order_divide takes. All share one
 * inversion. `scratch` has room for as many numbers. */
void order_invert_all(struct p256_number numbers[], struct p256_number scratch[], size_t count);
/* The dividend may be n or more. */
struct p256_factor order_divide(struct p256_number dividend, struct p256_number reciprocal);

/* Writes a digit for each bit, the least significant first: zero, or odd and below 16 either way.
 * About one in six is not zero. Returns how many there are, up to the last such one. */
int p256_factor_sparse_digits(const struct p256_factor *factor, int8_t digits[P256_SPARSE_DIGITS]);

static inline int p256_factor_window(const struct p256_factor *factor, int at, int bits)
{
    const uint64_t *words = factor->size.words;
    uint64_t window = words[at / 64] >> at % 64;
    if (at % 64 + bits > 64 && at / 64 + 1 < P256_WORDS)
        window |= words[at / 64 + 1] << (64 - at % 64);
    return (int)(window & ((1U << bits) - 1));
}

#define P256_DIGITS(bits) ((255 + (bits)) / (bits))

/* Writes P256_DIGITS(bits) digits, the least significant first, none larger than 2 ^ (bits - 1)
 * either way. Signed digits halve a table, since negating a point is free. */
static inline void p256_factor_digits(const struct p256_factor *factor, int bits, int16_t digits[])
{
    int carry = 0, sign = factor->negative ? -1 : 1;
    for (int at = 0; at < 256; at += bits) {
        int digit = carry + p256_factor_window(factor, at, bits);
        carry = digit > 1 << (bits - 1);
        *digits++ = (int16_t)(sign * (digit - (carry << bits)));
    }
}
