/* Numbers in parts, for tests that give the arithmetic its extremes. One thread. */
#pragma once

#include <string.h>

#include "tests/validator/crypto/signer.h"
#include "validator/base/util.h"

/* Parts of fewer than 64 bits are signed. */
static inline BIGNUM *join(BIGNUM *out, const uint64_t parts[], size_t count, int bits)
{
    BN_zero(out);
    while (count-- > 0) {
        BN_lshift(out, out, bits);
        if (bits < 64 && (int64_t)parts[count] < 0)
            BN_sub_word(out, -parts[count]);
        else
            BN_add_word(out, parts[count]);
    }
    return out;
}

static inline void split(uint64_t parts[], size_t count, int bits, const BIGNUM *number)
{
    memset(parts, 0, count * sizeof *parts);
    for (int bit = 0; bit < BN_num_bits(number); bit++)
        parts[bit / bits] |= (uint64_t)BN_is_bit_set(number, bit) << bit % bits;
}

static inline uint64_t extreme(int bits)
{
    uint64_t full = UINT64_MAX >> (64 - bits), single = UINT64_C(1) << seeded() % bits;
    uint64_t choices[] = {0,        0,      1,          full,          full,
                          full - 1, single, single - 1, full - single, seeded()};
    return choices[seeded() % COUNT_OF(choices)] & full;
}
