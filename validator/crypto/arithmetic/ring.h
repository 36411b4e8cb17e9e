/* Numbers modulo an RSA modulus in every lane. Whoever includes this defines LIMB_BITS and
 * RING_LIMBS first. Any thread. */
#pragma once

#include "validator/crypto/arithmetic/kernels.h"
#include "validator/crypto/arithmetic/limbs.h"

struct number {
    lanes limbs[RING_LIMBS];
};

struct ring {
    struct number modulus;
    lanes inverse;
    size_t limbs;
};
