/* Montgomery's product for RSA, for lanes that multiply 52 bits by 52. Any thread. */
#pragma once

#define LIMB_BITS RSA_52_BITS
#define RING_LIMBS RSA_52_LONG

#include "validator/crypto/arithmetic/ring.h"

/* a * b / R, where R = 2 ^ (52 * limbs) is at least four times the modulus. So inputs below twice
 * the modulus give a result that is too. A limb of the sum takes at most 4 * 40 halves of products
 * before it is carried, which fits in 60 bits. `out` may be an input. */
LANES_OUTLINE void ring_multiply(const struct ring *ring, struct number *out,
                                 const struct number *a, const struct number *b)
{
    const lanes *x = a->limbs, *n = ring->modulus.limbs, zero = lanes_splat(0);
    const size_t count = ring->limbs;
    struct number sum = {0};
    for (size_t i = 0; i < count; i++) {
        lanes y = b->limbs[i];
        lanes lowest = lanes_add_low(sum.limbs[0], x[0], y);
        lanes m = lanes_add_low(zero, lowest, ring->inverse);
        sum.limbs[1] += lanes_add_low(lowest, n[0], m) >> LIMB_BITS;
        lanes last_x = x[0], last_n = n[0];
        UNROLLED
        for (size_t j = 1; j < count; j++) {
            lanes limb = lanes_add_low(lanes_add_high(sum.limbs[j], last_x, y), x[j], y);
            limb = lanes_add_low(lanes_add_high(limb, last_n, m), n[j], m);
            last_x = x[j];
            last_n = n[j];
            sum.limbs[j - 1] = limb;
        }
        sum.limbs[count - 1] = lanes_add_high(lanes_add_high(zero, last_x, y), last_n, m);
    }
    limbs_carry(sum.limbs, count);
    *out = sum;
}

static inline void ring_square(const struct ring *ring, struct number *out, const struct number *a)
{
    ring_multiply(ring, out, a, a);
}
