/* Big numbers across lanes, as 52-bit limbs with the least significant first. The twelve spare
 * bits of a limb let carries wait. Any thread. */
#pragma once

#include "validator/crypto/arithmetic/lanes.h"

/* Bits 52 * index and up of a number given in 64-bit words. */
LANES_INLINE lanes limb_of_words(const lanes *words, size_t word_count, size_t index)
{
    size_t word = index * LIMB_BITS / 64, shift = index * LIMB_BITS % 64;
    lanes limb = word < word_count ? words[word] >> shift : lanes_splat(0);
    if (shift > 64 - LIMB_BITS && word + 1 < word_count)
        limb |= words[word + 1] << (64 - shift);
    return limb & LIMB_MASK;
}

/* Brings all limbs into 52 bits but the last, which takes the sign. Limbs may be negative. */
LANES_INLINE void limbs_carry(lanes *limbs, size_t count)
{
    UNROLLED
    for (size_t i = 1; i < count; i++) {
        limbs[i] += lanes_shift_signed(limbs[i - 1], LIMB_BITS);
        limbs[i - 1] &= LIMB_MASK;
    }
}

/* Subtracts `modulus` in the lanes where that leaves nothing negative. */
LANES_INLINE void limbs_reduce_once(lanes *limbs, const lanes *modulus, size_t count)
{
    lanes borrow = lanes_splat(0);
    for (size_t i = 0; i < count; i++)
        borrow = lanes_shift_signed(limbs[i] - modulus[i] + borrow, LIMB_BITS);
    for (size_t i = 0; i < count; i++)
        limbs[i] -= modulus[i] & ~borrow;
    limbs_carry(limbs, count);
}

LANES_INLINE lane_set limbs_equal(const lanes *a, const lanes *b, size_t count)
{
    lane_set equal = ALL_LANES;
    for (size_t i = 0; i < count; i++)
        equal &= lanes_equal(a[i], b[i]);
    return equal;
}

/* A column of a long multiplication: a sum of products of limbs. column_finish adds the carry from
 * the column before, returns the limb, and leaves the carry for the next. */
#if LANE_COUNT == 1 && defined(__SIZEOF_INT128__)

struct column {
    unsigned __int128 sum;
};

LANES_INLINE void column_add(struct column *column, lanes a, lanes b)
{
    /* Hidden from the compiler, a power of two is multiplied, which beats a 128-bit shift. */
    if (__builtin_constant_p(b))
        __asm__("" : "+r"(b));
    column->sum += (unsigned __int128)a * b;
}

LANES_INLINE void column_double(struct column *column)
{
    column->sum *= 2;
}

LANES_INLINE lanes column_finish(const struct column *column, lanes *carry)
{
    unsigned __int128 sum = column->sum + *carry;
    *carry = (uint64_t)(sum >> LIMB_BITS);
    return (uint64_t)sum & LIMB_MASK;
}

#else

struct column {
    lanes low, high;
};

LANES_INLINE void column_add(struct column *column, lanes a, lanes b)
{
    column->low = lanes_add_low(column->low, a, b);
    column->high = lanes_add_high(column->high, a, b);
}

LANES_INLINE void column_double(struct column *column)
{
    column->low += column->low;
    column->high += column->high;
}

LANES_INLINE lanes column_finish(const struct column *column, lanes *carry)
{
    lanes low = column->low + *carry;
    *carry = column->high + (low >> LIMB_BITS);
    return low & LIMB_MASK;
}

#endif
