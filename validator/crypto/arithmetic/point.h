/* Points of P-256, y^2 = x^3 - 3x + b, in every lane at once. Any thread.
 *
 * The sums use the chord through two points, which does not exist if they are equal or opposite.
 * Then z comes out as zero, and since every formula here multiplies z by something, it stays zero
 * to the end. So a result whose z is not zero is exact, and one whose z is zero says nothing. */
#pragma once

#include "validator/crypto/arithmetic/lanes.h"

#if FACTOR_BITS == 32
#include "validator/crypto/arithmetic/formulas_29.h"
#else
#include "validator/crypto/arithmetic/formulas.h"
#endif

LANES_INLINE void point_take(struct jacobian *out, const struct jacobian *in, lane_set where)
{
    out->x = field_select(where, in->x, out->x);
    out->y = field_select(where, in->y, out->y);
    out->z = field_select(where, in->z, out->z);
}

/* Given P in multiples[0], fills in 2P, 3P and so on. The group's order is a large prime, so no
 * sum here meets equal or opposite points. */
static inline void point_multiples(struct jacobian multiples[], size_t count)
{
    for (size_t k = 2; k <= count; k++) {
        if (k % 2 == 0)
            point_double(&multiples[k - 1], &multiples[k / 2 - 1]);
        else
            point_add(&multiples[k - 1], &multiples[k - 2], &multiples[0]);
    }
}
