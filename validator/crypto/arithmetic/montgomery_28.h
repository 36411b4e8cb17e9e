/* Montgomery's product for RSA, for lanes that multiply 32 bits by 32. Any thread.
 *
 * It is a * b / R, where R = 2 ^ (28 * limbs) is at least four times the modulus. So inputs below
 * twice the modulus give a result that is too. Every limb of an input, of the modulus and of its
 * multiplier is below 2^28. A column takes at most 75 products from the inputs, a doubled one
 * counted twice, 75 from the reduction, and a carry below 2^36. That is below 151 * 2^56, so
 * nothing is carried until a column is complete. The twin checks the limbs that go in and come out.
 */
#pragma once

#define LIMB_BITS RSA_28_BITS
#define RING_LIMBS RSA_28_LONG

#include "validator/crypto/arithmetic/ring.h"

enum {
    STRIP = 5, /* rows of a long multiplication done together, with their factors in registers */
};

_Static_assert(RSA_28_SHORT % STRIP == 0 && RSA_28_LONG % STRIP == 0, "strips must be whole");
_Static_assert(2 * RING_LIMBS + 1 <= 1 << (64 - 2 * LIMB_BITS), "a column must fit in a lane");

static inline bool ring_limbs_fit(const struct ring *ring, const struct number *a)
{
    lanes all = ring->inverse;
    for (size_t i = 0; i < ring->limbs; i++)
        all |= a->limbs[i] | ring->modulus.limbs[i];
    return lanes_equal(all >> LIMB_BITS, lanes_splat(0)) == ALL_LANES;
}

/* Adds x[column - row] * y[row] for the rows from `first` to before `end`. */
LANES_INLINE lanes strip_column(lanes sum, const lanes *x, size_t column, const lanes y[STRIP],
                                size_t first, size_t end)
{
    UNROLLED
    for (size_t row = 0; row < STRIP; row++)
        if (row >= first && row < end)
            sum = lanes_in_order(sum + lanes_multiply(x[column - row], y[row]));
    return sum;
}

/* Adds x * y to `sum`, from column STRIP on. x has `count` limbs, a multiple of STRIP. */
LANES_INLINE void strip_finish(lanes *restrict sum, const lanes *restrict x, size_t count,
                               const lanes y[STRIP])
{
    for (size_t at = STRIP; at < count; at += STRIP) {
        UNROLLED
        for (size_t j = 0; j < STRIP; j++)
            sum[at + j] = strip_column(sum[at + j], x, at + j, y, 0, STRIP);
    }
    UNROLLED
    for (size_t j = 0; j < STRIP - 1; j++)
        sum[count + j] = strip_column(sum[count + j], x, count + j, y, j + 1, STRIP);
}

LANES_OUTLINE void strip_add(lanes *restrict sum, const lanes *restrict x, size_t count,
                             const lanes factors[STRIP])
{
    const lanes y[STRIP] = {factors[0], factors[1], factors[2], factors[3], factors[4]};
    UNROLLED
    for (size_t j = 0; j < STRIP; j++)
        sum[j] = strip_column(sum[j], x, j, y, 0, j + 1);
    strip_finish(sum, x, count, y);
}

/* Divides by R, by adding the multiple of the modulus that clears the lower half. */
LANES_OUTLINE void ring_reduce(const struct ring *ring, struct number *out, lanes *restrict sum)
{
    const lanes *n = ring->modulus.limbs;
    const size_t count = ring->limbs;
    lanes carry = lanes_splat(0);
    for (size_t at = 0; at < count; at += STRIP) {
        lanes m[STRIP];
        UNROLLED
        for (size_t j = 0; j < STRIP; j++) {
            lanes column = strip_column(sum[at + j], n, j, m, 0, j) + carry;
            m[j] = lanes_multiply(column, ring->inverse) & LIMB_MASK; /* only low bits count */
            carry = (column + lanes_multiply(m[j], n[0])) >> LIMB_BITS;
        }
        strip_finish(sum + at, n, count, m);
    }
    for (size_t i = 0; i < count; i++) {
        carry += sum[count + i];
        out->limbs[i] = carry & LIMB_MASK;
        carry >>= LIMB_BITS;
    }
    CHECK_BOUND(lanes_equal(carry, lanes_splat(0)) == ALL_LANES);
}

/* `out` may be an input, here and in the next. */
LANES_OUTLINE void ring_multiply(const struct ring *ring, struct number *out,
                                 const struct number *a, const struct number *b)
{
    CHECK_BOUND(ring_limbs_fit(ring, a) && ring_limbs_fit(ring, b));
    lanes sum[2 * RING_LIMBS];
    memset(sum, 0, 2 * ring->limbs * sizeof *sum);
    for (size_t at = 0; at < ring->limbs; at += STRIP)
        strip_add(sum + at, a->limbs, ring->limbs, b->limbs + at);
    ring_reduce(ring, out, sum);
}

/* Each strip times itself, and then twice times all that is above it. */
LANES_OUTLINE void ring_square(const struct ring *ring, struct number *out, const struct number *a)
{
    CHECK_BOUND(ring_limbs_fit(ring, a));
    lanes sum[2 * RING_LIMBS], twice[RING_LIMBS];
    for (size_t at = 0; at < ring->limbs; at += STRIP) {
        const lanes *x = a->limbs + at;
        UNROLLED
        for (size_t j = 0; j < STRIP; j++)
            twice[at + j] = x[j] + x[j];
        UNROLLED
        for (size_t j = 0; j < 2 * (size_t)STRIP; j++) {
            lanes column = j % 2 ? lanes_splat(0) : lanes_multiply(x[j / 2], x[j / 2]);
            size_t first = j < STRIP ? 0 : j - STRIP + 1;
            sum[2 * at + j] = strip_column(column, x, j, twice + at, first, (j + 1) / 2);
        }
    }
    for (size_t at = STRIP; at < ring->limbs; at += STRIP)
        strip_add(sum + 2 * at - STRIP, a->limbs + at, ring->limbs - at, twice + at - STRIP);
    ring_reduce(ring, out, sum);
}
