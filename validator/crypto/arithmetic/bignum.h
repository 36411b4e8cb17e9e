/* Big numbers as arrays of 64-bit words, the least significant first. Any thread. */
#pragma once

#include <endian.h>

#include "validator/wire/records.h"

#if defined(__SANITIZE_ADDRESS__)
#define ARITHMETIC_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define ARITHMETIC_SANITIZED
#endif
#endif

/* Returns the low word of a * b + c + *carry, and leaves the high one in *carry. */
static inline uint64_t word_multiply_add(uint64_t a, uint64_t b, uint64_t c, uint64_t *carry)
{
#ifdef __SIZEOF_INT128__
    unsigned __int128 sum = (unsigned __int128)a * b + c + *carry;
    *carry = (uint64_t)(sum >> 64);
    return (uint64_t)sum;
#else
    const uint64_t half = UINT32_MAX;
    uint64_t low = (a & half) * (b & half) + (c & half) + (*carry & half);
    uint64_t left = (a >> 32) * (b & half) + (c >> 32) + (low >> 32);
    uint64_t right = (a & half) * (b >> 32) + (*carry >> 32) + (left & half);
    *carry = (a >> 32) * (b >> 32) + (left >> 32) + (right >> 32);
    return right << 32 | (low & half);
#endif
}

/* `big_endian` must fit in `count` words. */
static inline void bignum_load(uint64_t *out, size_t count, struct bytes big_endian)
{
    size_t whole = big_endian.size / 8;
    for (size_t i = 0; i < whole; i++) {
        uint64_t word;
        memcpy(&word, big_endian.data + big_endian.size - 8 * (i + 1), sizeof word);
        out[i] = be64toh(word);
    }
    memset(out + whole, 0, (count - whole) * sizeof *out);
    for (size_t i = 0; i < big_endian.size % 8; i++)
        out[whole] = out[whole] << 8 | big_endian.data[i];
}

static inline bool bignum_below(const uint64_t *a, const uint64_t *b, size_t count)
{
    while (count-- > 0)
        if (a[count] != b[count])
            return a[count] < b[count];
    return false;
}

/* Returns the carry. `out` may be an input. */
static inline bool bignum_add(uint64_t *out, const uint64_t *a, const uint64_t *b, size_t count)
{
    bool carry = false;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        uint64_t sum;
        bool first = __builtin_add_overflow(a[i], b[i], &sum);
        carry = first | __builtin_add_overflow(sum, (uint64_t)carry, &out[i]);
    }
    return carry;
}

/* Returns the borrow. `out` may be an input. */
static inline bool bignum_subtract(uint64_t *out, const uint64_t *a, const uint64_t *b,
                                   size_t count)
{
    bool borrow = false;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        uint64_t difference;
        bool first = __builtin_sub_overflow(a[i], b[i], &difference);
        borrow = first | __builtin_sub_overflow(difference, (uint64_t)borrow, &out[i]);
    }
    return borrow;
}
