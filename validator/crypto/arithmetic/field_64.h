/* Arithmetic modulo P-256's prime, p = 2^256 - 2^224 + 2^192 + 2^96 - 1, for one lane. Any thread.
 *
 * An element x is held as x * 2^256 (Montgomery's form), in four whole words. Every argument and
 * every result is below p. */
#pragma once

#define FIELD_LIMBS 4

#include "validator/crypto/arithmetic/element.h"
#include "validator/crypto/arithmetic/products.h"

static const uint64_t field_prime[] = {0xffffffffffffffff, 0xffffffff, 0x0, 0xffffffff00000001};
static const uint64_t field_one[] = {0x1, 0xffffffff00000000, 0xffffffffffffffff, 0xfffffffe};
static const uint64_t curve_b[] = {0xd89cdf6229c4bddf, 0xacf005cd78843090, 0xe5a220abf7212ed6,
                                   0xdc30061d04874834};
/* 2^512 mod p: multiplying by it puts a number into Montgomery's form. */
static const uint64_t field_entry[] = {0x3, 0xfffffffbffffffff, 0xfffffffffffffffe, 0x4fffffffd};

/* Adds p if `all` is all ones, with no branch, which would be mispredicted half the time. */
LANES_INLINE struct element field_restore(struct element a, uint64_t all)
{
    words_add(a.limbs, (uint64_t[]){all, all >> 32, 0, all & field_prime[3]});
    return a;
}

LANES_INLINE struct element field_subtract(struct element a, struct element b)
{
    uint64_t borrowed = words_subtract_mask(a.limbs, b.limbs);
    return field_restore(a, borrowed);
}

/* The sum may be anything below 2p. From 2^256 on, p is subtracted at once. Only one sum in 2^32
 * lies between p and 2^256, so that case can have a branch. */
LANES_INLINE struct element field_add(struct element a, struct element b)
{
    uint64_t all = words_add_mask(a.limbs, b.limbs);
    words_subtract(a.limbs, (uint64_t[]){all, all >> 32, 0, all & field_prime[3]});
    if (__builtin_expect(a.limbs[3] >> 32 != UINT32_MAX, true))
        return a;
    uint64_t borrowed = words_subtract_mask(a.limbs, field_prime);
    return field_restore(a, borrowed);
}

/* Divides a product by 2^256. As p = -1 mod 2^64, the multiple of p that clears a low word is that
 * word itself. The low half thus ends no larger than p, and the high half is below p. */
LANES_INLINE struct element field_reduce(const uint64_t wide[2 * FIELD_LIMBS])
{
    struct element low = {{wide[0], wide[1], wide[2], wide[3]}};
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++) {
        uint64_t m = low.limbs[0], high, word = word_multiply(m, field_prime[3], &high);
        low = (struct element){{low.limbs[1], low.limbs[2], low.limbs[3], high}};
        words_add(low.limbs, (uint64_t[]){m << 32, m >> 32, word, 0});
    }
    return field_add(low, (struct element){{wide[4], wide[5], wide[6], wide[7]}});
}

LANES_INLINE struct element field_multiply(struct element a, struct element b)
{
    uint64_t wide[2 * FIELD_LIMBS];
    words_multiply(wide, a.limbs, b.limbs);
    return field_reduce(wide);
}

LANES_INLINE struct element field_square(struct element a)
{
    uint64_t wide[2 * FIELD_LIMBS];
    words_square(wide, a.limbs);
    return field_reduce(wide);
}

/* An odd a is a + p first, whose half is (a >> 1) + (p + 1) / 2. */
LANES_INLINE struct element field_halve(struct element a)
{
    uint64_t odd = -(a.limbs[0] & 1);
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        a.limbs[i] = a.limbs[i] >> 1 | (i + 1 < FIELD_LIMBS ? a.limbs[i + 1] << 63 : 0);
    words_add(a.limbs, (uint64_t[]){0, odd & 1U << 31, odd << 63, odd & field_prime[3] >> 1});
    return a;
}

/* a - b - 2c. */
LANES_INLINE struct element field_subtract_thrice(struct element a, struct element b,
                                                  struct element c)
{
    return field_subtract(field_subtract(field_subtract(a, b), c), c);
}

LANES_INLINE struct element field_negate_where(lane_set where, struct element a)
{
    struct element negated = field_subtract((struct element){0}, a);
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        a.limbs[i] ^= (a.limbs[i] ^ negated.limbs[i]) & -(uint64_t)(where & 1);
    return a;
}

static inline lane_set field_equal(struct element a, struct element b)
{
    return memcmp(&a, &b, sizeof a) == 0;
}

/* From a table's words, which hold x * 2^260 and so are divided by 16. With m as their low four
 * bits, (words + mp) / 16 is (words >> 4) + m (p + 1) / 16, and below p. */
LANES_INLINE struct element field_unpack(const uint64_t words[FIELD_WORDS])
{
    uint64_t m = words[0] & 15;
    struct element out = {{words[0] >> 4 | words[1] << 60, words[1] >> 4 | words[2] << 60,
                           words[2] >> 4 | words[3] << 60, words[3] >> 4}};
    words_add(out.limbs, (uint64_t[]){0, m << 28, m << 60, m * (field_prime[3] >> 4)});
    return out;
}

static inline void field_pack(uint64_t words[FIELD_WORDS], struct element a)
{
    for (int i = 0; i < 4; i++)
        a = field_add(a, a);
    memcpy(words, a.limbs, sizeof a);
}

/* From a plain number. */
static inline struct element field_import(const uint64_t words[FIELD_WORDS])
{
    return field_multiply(field_constant(words), field_constant(field_entry));
}
