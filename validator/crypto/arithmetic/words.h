/* Chains of carries over a few 64-bit words. Compilers do not find x86-64's carry flag in plain C,
 * so there they are spelled out. Builds with AddressSanitizer take the plain C, and so test it.
 * Any thread. */
#pragma once

#include "validator/crypto/arithmetic/bignum.h"

/* A column of a long multiplication, with the carry from the one before. */
struct word_column {
    uint64_t low, middle, high;
};

#if defined(__x86_64__) && !defined(ARITHMETIC_SANITIZED)

#define WORDS_CHAIN(first, next, a, b, carry)                                                      \
    __asm__(first " %5, %0; " next " %6, %1; " next " %7, %2; " next " %8, %3"                     \
            : "+&r"((a)[0]), "+&r"((a)[1]), "+&r"((a)[2]), "+&r"((a)[3]), "=@ccc"(carry)           \
            : "re"((b)[0]), "re"((b)[1]), "re"((b)[2]), "re"((b)[3]))

/* These two change `a`, and return the carry or the borrow. */
__attribute__((always_inline)) static inline bool words_add(uint64_t a[4], const uint64_t b[4])
{
    bool carry;
    WORDS_CHAIN("addq", "adcq", a, b, carry);
    return carry;
}

__attribute__((always_inline)) static inline bool words_subtract(uint64_t a[4], const uint64_t b[4])
{
    bool borrow;
    WORDS_CHAIN("subq", "sbbq", a, b, borrow);
    return borrow;
}

static inline void word_column_add_pair(struct word_column *column, uint64_t low, uint64_t high)
{
    __asm__("addq %3, %0; adcq %4, %1; adcq $0, %2"
            : "+&r"(column->low), "+&r"(column->middle), "+r"(column->high)
            : "r"(low), "r"(high)
            : "cc");
}

#else

static inline bool words_add(uint64_t a[4], const uint64_t b[4])
{
    return bignum_add(a, a, b, 4);
}

static inline bool words_subtract(uint64_t a[4], const uint64_t b[4])
{
    return bignum_subtract(a, a, b, 4);
}

/* The high word of a product is at most 2^64 - 2, so it has room for a carry. */
static inline void word_column_add_pair(struct word_column *column, uint64_t low, uint64_t high)
{
    high += __builtin_add_overflow(column->low, low, &column->low);
    column->high += __builtin_add_overflow(column->middle, high, &column->middle);
}

#endif

/* Adds a * b once or twice. */
static inline void word_column_add(struct word_column *column, uint64_t a, uint64_t b, int times)
{
    uint64_t high = 0, low = word_multiply_add(a, b, 0, &high);
    word_column_add_pair(column, low, high);
    if (times == 2)
        word_column_add_pair(column, low, high);
}

/* Returns the column's word, and leaves the carry for the next. */
static inline uint64_t word_column_finish(struct word_column *column)
{
    uint64_t word = column->low;
    *column = (struct word_column){column->middle, column->high};
    return word;
}
