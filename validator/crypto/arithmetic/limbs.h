/* Big numbers across lanes, as limbs with the least significant first. The spare bits of a limb
 * let carries wait. Whoever includes this defines LIMB_BITS first. Any thread. */
#pragma once

#include "validator/crypto/arithmetic/lanes.h"

#define LIMB_MASK ((UINT64_C(1) << LIMB_BITS) - 1)

/* The limb that starts at this bit of a number given in 64-bit words. */
LANES_INLINE lanes limb_at_bit(const lanes *words, size_t word_count, size_t bit)
{
    size_t word = bit / 64, shift = bit % 64;
    lanes limb = word < word_count ? words[word] >> shift : lanes_splat(0);
    if (shift > 64 - LIMB_BITS && word + 1 < word_count)
        limb |= words[word + 1] << (64 - shift);
    return limb & LIMB_MASK;
}

/* Brings all limbs into LIMB_BITS but the last, which takes the sign. Limbs may be negative. */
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
