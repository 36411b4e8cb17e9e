/* Arithmetic modulo P-256's prime, p = 2^256 - 2^224 + 2^192 + 2^96 - 1, for lanes that multiply
 * 32 bits by 32. Any thread.
 *
 * An element x is held as x * 2^261 (Montgomery's form), in nine signed limbs of 29 bits. Sums and
 * differences are not carried, so two measures are kept in mind:
 *
 * - Weight: no limb is larger than weight * 2^29 either way. An element is tight if its lower eight
 *   limbs are from 0 to 2^29. Every product is tight. A tight element has weight 1, as has the
 *   difference of two; their sum has 2. The weight of a product is that of its factors multiplied,
 *   and the products that are reduced together may weigh 3 in all. A column then holds at most
 *   9 * 3 * 2^58 from them and less than 2^54 from the reduction, the carry and what is subtracted,
 *   which is below 2^63. A factor of weight 3 fits in 32 signed bits.
 * - Size: the whole, in units of p, either way. As 2^261 > 32p, a product of sizes a and b lies
 *   between -ab/32 and 1 + ab/32. Every result must stay below size 4; formulas_29.h shows why it
 *   does. No factor reaches size 8, so the top limb never sets the weight.
 *
 * The twin checks the weights before each reduction, and the size after it. */
#pragma once

#define LIMB_BITS 29
#define FIELD_LIMBS 9

#include "validator/crypto/arithmetic/element.h"
#include "validator/crypto/arithmetic/limbs.h"

static const uint64_t field_prime[] = {0x1fffffff, 0x1fffffff, 0x1fffffff, 0x1ff,   0x0,
                                       0x0,        0x40000,    0x1fe00000, 0xffffff};
static const uint64_t field_one[] = {0x20,       0x0,        0x0,       0x1fffc000, 0x1fffffff,
                                     0x1fffffff, 0x1f7fffff, 0x3ffffff, 0x0};
static const uint64_t curve_b[] = {0x1897bbfb, 0x1cdf6229, 0x18486c4,  0x1732821, 0x1dad59e0,
                                   0xabf7212,  0x1a06d110, 0x17721d20, 0x8600c3};
/* 2^522 mod p: multiplying by it puts a number into Montgomery's form. */
static const uint64_t field_entry[] = {0xc00,      0x0,        0x1fff0000, 0x1fdfffff, 0x1fbfffff,
                                       0x1fffffff, 0x1fffffff, 0x1ffffffe, 0x13};

/* These two do not carry. `out` may be an input, here and in all that follow. */
LANES_INLINE void field_sum(struct element *out, const struct element *a, const struct element *b)
{
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        out->limbs[i] = a->limbs[i] + b->limbs[i];
}

LANES_INLINE void field_difference(struct element *out, const struct element *a,
                                   const struct element *b)
{
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        out->limbs[i] = a->limbs[i] - b->limbs[i];
}

/* Tight, if `a` is. */
LANES_INLINE void field_triple(struct element *out, const struct element *a)
{
    lanes carry = lanes_splat(0);
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++) {
        lanes limb = a->limbs[i] + a->limbs[i] + a->limbs[i] + carry;
        out->limbs[i] = i < FIELD_LIMBS - 1 ? limb & LIMB_MASK : limb;
        carry = limb >> LIMB_BITS;
    }
}

/* Complements the bits and adds one, which keeps a product tight. */
LANES_INLINE struct element field_negate_where(lane_set where, struct element a)
{
    lanes all = lanes_select(where, lanes_splat(UINT64_MAX), lanes_splat(0));
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        a.limbs[i] ^= i < FIELD_LIMBS - 1 ? all & LIMB_MASK : all;
    a.limbs[0] -= all;
    return a;
}

/* What one reduction takes. */
enum terms {
    PLUS_AB = 1,
    MINUS_CD = 2,
    PLUS_CC = 4,
    PLUS_2CC = 8,
    MINUS_2CC = 16,
    MINUS_D = 32,
};

struct operands {
    const struct element *a, *b, *c, *d;
};

static inline double field_weight(const struct element *a, int lane)
{
    int64_t largest = 1 << LIMB_BITS;
    for (int i = 0; i < FIELD_LIMBS; i++) {
        int64_t limb = (int64_t)LANE(a->limbs[i], lane);
        largest = limb > largest ? limb : -limb > largest ? -limb : largest;
    }
    return (double)largest / (1 << LIMB_BITS);
}

static inline bool field_weights_fit(enum terms terms, struct operands in)
{
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        double c = in.c ? field_weight(in.c, lane) : 0, d = in.d ? field_weight(in.d, lane) : 0;
        double weight = terms & MINUS_CD ? c * d : terms & PLUS_CC ? c * c : 2 * c * c;
        if (terms & PLUS_AB)
            weight += field_weight(in.a, lane) * field_weight(in.b, lane);
        if (weight > 3 || d > 3)
            return false;
    }
    return true;
}

static inline bool field_size_fits(const struct element *a)
{
    lanes shifted = a->limbs[FIELD_LIMBS - 1] + (4 << 24); /* p is 2^24 in the top limb */
    return lanes_equal(shifted >> 27, lanes_splat(0)) == ALL_LANES;
}

/* Adds column k of the products to `sum`. `twice` is 2c. */
LANES_INLINE lanes field_column(lanes sum, int k, enum terms terms, struct operands in,
                                const struct element *twice)
{
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++) {
        int j = k - i;
        if (j < 0 || j >= FIELD_LIMBS)
            continue;
        if (terms & PLUS_AB)
            sum = lanes_in_order(sum + lanes_multiply(in.a->limbs[i], in.b->limbs[j]));
        if (terms & MINUS_CD)
            sum = lanes_in_order(sum - lanes_multiply(in.c->limbs[i], in.d->limbs[j]));
        if (terms & PLUS_CC && i <= j)
            sum = lanes_in_order(sum +
                                 lanes_multiply((i < j ? twice : in.c)->limbs[i], in.c->limbs[j]));
        if (terms & (PLUS_2CC | MINUS_2CC) && i <= j) {
            lanes product = lanes_multiply((i < j ? twice : in.c)->limbs[i], twice->limbs[j]);
            sum = lanes_in_order(terms & PLUS_2CC ? sum + product : sum - product);
        }
    }
    return sum;
}

/* As p = -1 mod 2^29, the multiple of p that clears a low limb is that limb itself, and the -1 is
 * what clears it. This adds what the other four terms of p bring to column k. */
LANES_INLINE lanes field_reduce_column(lanes sum, int k, const lanes cleared[FIELD_LIMBS])
{
    if (k >= 8)
        sum += cleared[k - 8] << 24;
    if (k >= 7 && k - 7 < FIELD_LIMBS)
        sum -= cleared[k - 7] << 21;
    if (k >= 6 && k - 6 < FIELD_LIMBS)
        sum += cleared[k - 6] << 18;
    if (k >= 3 && k - 3 < FIELD_LIMBS)
        sum += cleared[k - 3] << 9;
    return lanes_in_order(sum);
}

/* The products over 2^261, less d if the terms say so. AVX2 has no signed shift, so each column is
 * raised by 2^63, and the next takes back the 2^34 that this adds to the carry. Limb i of the
 * result is written after the last use of any operand's limb i. */
LANES_INLINE void field_evaluate(struct element *out, enum terms terms, struct operands in)
{
    CHECK_BOUND(field_weights_fit(terms, in));
    const uint64_t excess = UINT64_C(1) << (63 - LIMB_BITS);
    const lanes raise = lanes_splat((UINT64_C(1) << 63) - excess);
    lanes cleared[FIELD_LIMBS], carry = lanes_splat(excess);
    struct element twice;
    if (terms & (PLUS_CC | PLUS_2CC | MINUS_2CC))
        field_sum(&twice, in.c, in.c);
    UNROLLED
    for (int k = 0; k < FIELD_LIMBS; k++) {
        lanes sum =
            field_reduce_column(field_column(raise, k, terms, in, &twice), k, cleared) + carry;
        cleared[k] = sum & LIMB_MASK;
        carry = sum >> LIMB_BITS;
    }
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS - 1; i++) {
        int k = FIELD_LIMBS + i;
        lanes sum = terms & MINUS_D ? raise - in.d->limbs[i] : raise;
        sum = field_reduce_column(field_column(sum, k, terms, in, &twice), k, cleared) + carry;
        out->limbs[i] = sum & LIMB_MASK;
        carry = sum >> LIMB_BITS;
    }
    if (terms & MINUS_D)
        carry -= in.d->limbs[FIELD_LIMBS - 1];
    out->limbs[FIELD_LIMBS - 1] = carry - excess;
    CHECK_BOUND(field_size_fits(out));
}

LANES_OUTLINE void field_ab(struct element *out, const struct element *a, const struct element *b)
{
    field_evaluate(out, PLUS_AB, (struct operands){a, b});
}

LANES_OUTLINE void field_cc(struct element *out, const struct element *c)
{
    field_evaluate(out, PLUS_CC, (struct operands){.c = c});
}

LANES_OUTLINE void field_2cc(struct element *out, const struct element *c)
{
    field_evaluate(out, PLUS_2CC, (struct operands){.c = c});
}

LANES_OUTLINE void field_cc_minus_d(struct element *out, const struct element *c,
                                    const struct element *d)
{
    field_evaluate(out, PLUS_CC | MINUS_D, (struct operands){.c = c, .d = d});
}

LANES_OUTLINE void field_ab_minus_cd(struct element *out, const struct element *a,
                                     const struct element *b, const struct element *c,
                                     const struct element *d)
{
    field_evaluate(out, PLUS_AB | MINUS_CD, (struct operands){a, b, c, d});
}

LANES_OUTLINE void field_ab_minus_2cc(struct element *out, const struct element *a,
                                      const struct element *b, const struct element *c)
{
    field_evaluate(out, PLUS_AB | MINUS_2CC, (struct operands){a, b, c});
}

static inline struct element field_multiply(struct element a, struct element b)
{
    field_ab(&a, &a, &b);
    return a;
}

static inline struct element field_square(struct element a)
{
    field_cc(&a, &a);
    return a;
}

/* The difference may weigh 3. Its product with a plain 1 is (difference + mp) / 2^261 for an m
 * below 2^261, so it is from 0 to p, and its limbs are the only ones for that number. */
static inline lane_set field_equal(struct element a, struct element b)
{
    const struct element unit = {{lanes_splat(1)}}, zero = {0}, prime = field_constant(field_prime);
    field_difference(&a, &a, &b);
    field_ab(&a, &a, &unit);
    return limbs_equal(a.limbs, zero.limbs, FIELD_LIMBS) |
           limbs_equal(a.limbs, prime.limbs, FIELD_LIMBS);
}

/* From a table's words, which hold x * 2^260 and so are doubled. Tight, and below size 2. */
LANES_INLINE struct element field_unpack(const lanes words[FIELD_WORDS])
{
    struct element out;
    out.limbs[0] = words[0] << 1 & LIMB_MASK;
    UNROLLED
    for (int i = 1; i < FIELD_LIMBS; i++)
        out.limbs[i] = limb_at_bit(words, FIELD_WORDS, i * LIMB_BITS - 1);
    return out;
}

/* From a plain number. */
static inline struct element field_import(const lanes words[FIELD_WORDS])
{
    struct element plain;
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        plain.limbs[i] = limb_at_bit(words, FIELD_WORDS, i * LIMB_BITS);
    return field_multiply(plain, field_constant(field_entry));
}
