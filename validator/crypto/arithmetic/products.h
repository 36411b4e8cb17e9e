/* Long multiplication of 64-bit words, in plain C or, for LANES_ADX, in products_adx.h. Any thread.
 */
#pragma once

#include "validator/crypto/arithmetic/lanes.h"
#include "validator/crypto/arithmetic/words.h"

enum {
    WINDOW_WORDS = 8,
};

/* The part of a long product that is still being added to. It stays in registers. */
struct window {
    uint64_t words[WINDOW_WORDS];
};

#ifdef LANES_ADX

#include "validator/crypto/arithmetic/products_adx.h"

#else

/* Adds x times `count` factors, and the addend, to as many words of the window. Returns the lowest
 * word of the sum, and moves the others down. The sum fits in one more word: with W = 2^(64 count),
 * it is at most (W - 1) + (W - 1) (2^64 - 1) + (2^64 - 1), which is 2^64 W - 1. */
LANES_INLINE uint64_t window_add_row(struct window *window, const uint64_t factors[], int count,
                                     uint64_t x, uint64_t addend)
{
    uint64_t lowest = word_multiply_add(x, factors[0], window->words[0], &addend);
    UNROLLED
    for (int i = 1; i < count; i++)
        window->words[i - 1] = word_multiply_add(x, factors[i], window->words[i], &addend);
    window->words[count - 1] = addend;
    return lowest;
}

LANES_INLINE void words_multiply(uint64_t wide[8], const uint64_t a[4], const uint64_t b[4])
{
    struct word_column column = {0};
    UNROLLED
    for (int k = 0; k < 8; k++) {
        UNROLLED
        for (int i = 0; i < 4; i++)
            if (k - i >= 0 && k - i < 4)
                word_column_add(&column, a[i], b[k - i], 1);
        wide[k] = word_column_finish(&column);
    }
}

LANES_INLINE void words_square(uint64_t wide[8], const uint64_t a[4])
{
    struct word_column column = {0};
    UNROLLED
    for (int k = 0; k < 8; k++) {
        UNROLLED
        for (int i = 0; i < 4; i++)
            if (k - i >= i && k - i < 4)
                word_column_add(&column, a[i], a[k - i], k - i > i ? 2 : 1);
        wide[k] = word_column_finish(&column);
    }
}

/* Returns the low word. */
LANES_INLINE uint64_t word_multiply(uint64_t a, uint64_t b, uint64_t *high)
{
    *high = 0;
    return word_multiply_add(a, b, 0, high);
}

#endif
