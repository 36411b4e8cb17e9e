/* SipHash (Aumasson and Bernstein). Any thread. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

struct siphash_key {
    uint64_t k0, k1;
};

static inline uint64_t sip_rotate(uint64_t word, unsigned bits)
{
    return word << bits | word >> (64 - bits);
}

static inline void sip_round(uint64_t v[4])
{
    v[0] += v[1];
    v[2] += v[3];
    v[1] = sip_rotate(v[1], 13) ^ v[0];
    v[3] = sip_rotate(v[3], 16) ^ v[2];
    v[0] = sip_rotate(v[0], 32) + v[3];
    v[2] += v[1];
    v[1] = sip_rotate(v[1], 17) ^ v[2];
    v[3] = sip_rotate(v[3], 21) ^ v[0];
    v[2] = sip_rotate(v[2], 32);
}

static inline void sip_absorb(uint64_t v[4], uint64_t word, unsigned rounds)
{
    v[3] ^= word;
    for (unsigned i = 0; i < rounds; i++)
        sip_round(v);
    v[0] ^= word;
}

__attribute__((always_inline)) static inline uint64_t siphash_rounds(struct siphash_key key,
                                                                     const uint8_t *data,
                                                                     size_t size, unsigned rounds,
                                                                     unsigned final_rounds)
{
    uint64_t v[4] = {key.k0 ^ 0x736f6d6570736575, key.k1 ^ 0x646f72616e646f6d,
                     key.k0 ^ 0x6c7967656e657261, key.k1 ^ 0x7465646279746573};
    uint64_t last = (uint64_t)size << 56;
    size_t rest = size % sizeof last;
    if (size >= sizeof last && rest > 0) { /* one load, overlapping the last whole word */
        uint64_t word;
        memcpy(&word, data + size - sizeof word, sizeof word);
        last |= le64toh(word) >> 8 * (sizeof word - rest);
        size -= rest;
    }
    for (uint64_t word; size >= sizeof word; data += sizeof word, size -= sizeof word) {
        memcpy(&word, data, sizeof word);
        sip_absorb(v, le64toh(word), rounds);
    }
    for (size_t i = 0; i < size; i++)
        last |= (uint64_t)data[i] << 8 * i;
    sip_absorb(v, last, rounds);
    v[2] ^= 0xff;
#pragma GCC unroll 4
    for (unsigned i = 0; i < final_rounds; i++)
        sip_round(v);
    return v[0] ^ v[1] ^ v[2] ^ v[3];
}

/* SipHash-1-3, for tables whose keys clients choose. */
static inline uint64_t siphash(struct siphash_key key, const uint8_t *data, size_t size)
{
    return siphash_rounds(key, data, size, 1, 3);
}
