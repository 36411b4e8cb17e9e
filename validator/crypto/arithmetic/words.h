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

#define WORDS_CHAIN(first, next, a, b, last, constraint, out)                                      \
    __asm__(first " %5, %0; " next " %6, %1; " next " %7, %2; " next " %8, %3" last                \
            : "+&r"((a)[0]), "+&r"((a)[1]), "+&r"((a)[2]), "+&r"((a)[3]), constraint(out)          \
            : "re"((b)[0]), "re"((b)[1]), "re"((b)[2]), "re"((b)[3]))

/* These change `a`. The first two drop the carry or the borrow, and the others return it as a word
 * of all ones or all zeros. */
__attribute__((always_inline)) static inline void words_add(uint64_t a[4], const uint64_t b[4])
{
    bool carry;
    WORDS_CHAIN("addq", "adcq", a, b, "", "=@ccc", carry);
}

__attribute__((always_inline)) static inline void words_subtract(uint64_t a[4], const uint64_t b[4])
{
    bool borrow;
    WORDS_CHAIN("subq", "sbbq", a, b, "", "=@ccc", borrow);
}

__attribute__((always_inline)) static inline uint64_t words_add_mask(uint64_t a[4],
                                                                     const uint64_t b[4])
{
    uint64_t mask;
    WORDS_CHAIN("addq", "adcq", a, b, "; sbbq %4, %4", "=r", mask);
    return mask;
}

__attribute__((always_inline)) static inline uint64_t words_subtract_mask(uint64_t a[4],
                                                                          const uint64_t b[4])
{
    uint64_t mask;
    WORDS_CHAIN("subq", "sbbq", a, b, "; sbbq %4, %4", "=r", mask);
    return mask;
}

/* Changes `a`, takes a carry, and returns one. */
__attribute__((always_inline)) static inline bool words_add_eight(uint64_t a[8],
                                                                  const uint64_t b[8], bool carry)
{
    __asm__("addb $-1, %8; adcq (%9), %0; adcq 8(%9), %1; adcq 16(%9), %2; adcq 24(%9), %3;"
            "adcq 32(%9), %4; adcq 40(%9), %5; adcq 48(%9), %6; adcq 56(%9), %7; setc %8"
            : "+&r"(a[0]), "+&r"(a[1]), "+&r"(a[2]), "+&r"(a[3]), "+&r"(a[4]), "+&r"(a[5]),
              "+&r"(a[6]), "+&r"(a[7]), "+&q"(carry)
            : "r"(b)
            : "cc", "memory");
    return carry;
}

static inline void word_column_add_pair(struct word_column *column, uint64_t low, uint64_t high)
{
    __asm__("addq %3, %0; adcq %4, %1; adcq $0, %2"
            : "+&r"(column->low), "+&r"(column->middle), "+r"(column->high)
            : "r"(low), "r"(high)
            : "cc");
}

#else

static inline void words_add(uint64_t a[4], const uint64_t b[4])
{
    bignum_add(a, a, b, 4);
}

static inline void words_subtract(uint64_t a[4], const uint64_t b[4])
{
    bignum_subtract(a, a, b, 4);
}

static inline uint64_t words_add_mask(uint64_t a[4], const uint64_t b[4])
{
    return -(uint64_t)bignum_add(a, a, b, 4);
}

static inline uint64_t words_subtract_mask(uint64_t a[4], const uint64_t b[4])
{
    return -(uint64_t)bignum_subtract(a, a, b, 4);
}

static inline bool words_add_eight(uint64_t a[8], const uint64_t b[8], bool carry)
{
    uint64_t high = carry;
    for (int i = 0; i < 8; i++)
        a[i] = word_multiply_add(a[i], 1, b[i], &high);
    return high;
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
