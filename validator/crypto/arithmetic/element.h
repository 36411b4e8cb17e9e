/* A number modulo P-256's prime in every lane, and the forms of a point. Whoever includes this
 * defines FIELD_LIMBS first. Any thread. */
#pragma once

#include "validator/crypto/arithmetic/lanes.h"

enum {
    FIELD_WORDS = 4,
};

struct element {
    lanes limbs[FIELD_LIMBS];
};

struct affine {
    struct element x, y;
};

/* (x / z^2, y / z^3): the cheapest to double. */
struct jacobian {
    struct element x, y, z;
};

/* (x / zz, y / zzz): the cheapest to add an affine point to. */
struct xyzz {
    struct element x, y, zz, zzz;
};

LANES_INLINE struct element field_constant(const uint64_t limbs[FIELD_LIMBS])
{
    struct element out;
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        out.limbs[i] = lanes_splat(limbs[i]);
    return out;
}

LANES_INLINE struct element field_select(lane_set where, struct element then,
                                         struct element otherwise)
{
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        otherwise.limbs[i] = lanes_select(where, then.limbs[i], otherwise.limbs[i]);
    return otherwise;
}
