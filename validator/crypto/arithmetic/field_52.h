/* Arithmetic modulo P-256's prime, p = 2^256 - 2^224 + 2^192 + 2^96 - 1, in every lane at once.
 * Any thread.
 *
 * An element x is held as x * 2^260 (Montgomery's form). One invariant holds for every argument and
 * every result: each limb is below 2^52 and the whole is below 3p. */
#pragma once

#define LIMB_BITS 52
#define FIELD_LIMBS 5

#include "validator/crypto/arithmetic/element.h"
#include "validator/crypto/arithmetic/limbs.h"

enum {
    FIELD_COLUMNS = 2 * FIELD_LIMBS - 1,
};

static const uint64_t field_prime[] = {0xfffffffffffff, 0xfffffffffff, 0x0, 0x1000000000,
                                       0xffffffff0000};
static const uint64_t field_one[] = {0x10, 0xf000000000000, 0xfffffffffffff, 0xffeffffffffff,
                                     0xfffff};
static const uint64_t curve_b[] = {0xdf6229c4bddfd, 0xca8843090d89c, 0x212ed6acf005c,
                                   0x83415a220abf7, 0xc30061dd4874};
/* 2^520 mod p: multiplying by it puts a number into Montgomery's form. */
static const uint64_t field_entry[] = {0x300, 0xffffffff00000, 0xffffefffffffb, 0xfdfffffffffff,
                                       0x4ffffff};

/* A column of a long multiplication: a sum of products of limbs. column_finish adds the carry from
 * the column before, returns the limb, and leaves the carry for the next. */
struct column {
    lanes low, high;
};

LANES_INLINE void column_add(struct column *column, lanes a, lanes b)
{
    column->low = lanes_add_low(column->low, a, b);
    column->high = lanes_add_high(column->high, a, b);
}

LANES_INLINE void column_double(struct column *column)
{
    column->low += column->low;
    column->high += column->high;
}

LANES_INLINE lanes column_finish(const struct column *column, lanes *carry)
{
    lanes low = column->low + *carry;
    *carry = column->high + (low >> LIMB_BITS);
    return low & LIMB_MASK;
}

/* Finishes column k of a product, dividing by 2^260 on the way. As p = -1 mod 2^52, the multiple of
 * p that clears a low limb is that limb itself, and the -1 is what clears it; the other terms of p
 * land one, three and four columns on. The result is below (3p)^2 / 2^260 + p < 2p. */
LANES_INLINE void field_reduce_column(struct column *column, int k, lanes done[], lanes *carry)
{
    if (k >= 4)
        column_add(column, done[k - 4], lanes_splat(field_prime[4]));
    if (k >= 3 && k - 3 < FIELD_LIMBS)
        column_add(column, done[k - 3], lanes_splat(field_prime[3]));
    if (k >= 1 && k - 1 < FIELD_LIMBS)
        column_add(column, done[k - 1], lanes_splat(field_prime[1] + 1));
    done[k] = column_finish(column, carry);
}

LANES_INLINE struct element field_multiply(struct element a, struct element b)
{
    lanes done[FIELD_COLUMNS], carry = lanes_splat(0);
    UNROLLED
    for (int k = 0; k < FIELD_COLUMNS; k++) {
        struct column column = {0};
        UNROLLED
        for (int i = 0; i < FIELD_LIMBS; i++)
            if (k - i >= 0 && k - i < FIELD_LIMBS)
                column_add(&column, a.limbs[i], b.limbs[k - i]);
        field_reduce_column(&column, k, done, &carry);
    }
    return (struct element){{done[5], done[6], done[7], done[8], carry}};
}

LANES_INLINE struct element field_square(struct element a)
{
    lanes done[FIELD_COLUMNS], carry = lanes_splat(0);
    UNROLLED
    for (int k = 0; k < FIELD_COLUMNS; k++) {
        struct column column = {0};
        UNROLLED
        for (int i = 0; i < FIELD_LIMBS; i++)
            if (k - i > i && k - i < FIELD_LIMBS)
                column_add(&column, a.limbs[i], a.limbs[k - i]);
        column_double(&column);
        if (k % 2 == 0)
            column_add(&column, a.limbs[k / 2], a.limbs[k / 2]);
        field_reduce_column(&column, k, done, &carry);
    }
    return (struct element){{done[5], done[6], done[7], done[8], carry}};
}

/* Restores the invariant after at most 16 elements were added or subtracted limb by limb. The top
 * limb gives the quotient by 2^256 to within one. Taking away one p fewer than that leaves a value
 * within 2^232 of the range from 2^256 to 2^257, whatever its sign was. */
LANES_INLINE struct element field_settle(struct element sum)
{
    lanes quotient = lanes_shift_signed(sum.limbs[4], 48) - 1;
    sum.limbs[0] += quotient;
    sum.limbs[1] -= quotient << 44;
    sum.limbs[3] -= quotient << 36;
    sum.limbs[4] -= (quotient << 48) - (quotient << 16);
    limbs_carry(sum.limbs, FIELD_LIMBS);
    return sum;
}

/* j * a + k * b, for |j| + |k| <= 16. */
LANES_INLINE struct element field_combine(int j, struct element a, int k, struct element b)
{
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        a.limbs[i] = a.limbs[i] * (uint64_t)j + b.limbs[i] * (uint64_t)k;
    return field_settle(a);
}

LANES_INLINE struct element field_scale(int k, struct element a)
{
    return field_combine(k, a, 0, a);
}

LANES_INLINE struct element field_add(struct element a, struct element b)
{
    return field_combine(1, a, 1, b);
}

LANES_INLINE struct element field_subtract(struct element a, struct element b)
{
    return field_combine(1, a, -1, b);
}

/* a - b - 2c. */
LANES_INLINE struct element field_subtract_thrice(struct element a, struct element b,
                                                  struct element c)
{
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        a.limbs[i] -= b.limbs[i] + 2 * c.limbs[i];
    return field_settle(a);
}

LANES_INLINE struct element field_negate_where(lane_set where, struct element a)
{
    return field_select(where, field_scale(-1, a), a);
}

/* The one representative below p. */
static inline struct element field_canonical(struct element a)
{
    struct element prime = field_constant(field_prime);
    limbs_reduce_once(a.limbs, prime.limbs, FIELD_LIMBS);
    limbs_reduce_once(a.limbs, prime.limbs, FIELD_LIMBS);
    return a;
}

static inline lane_set field_equal(struct element a, struct element b)
{
    a = field_canonical(a);
    b = field_canonical(b);
    return limbs_equal(a.limbs, b.limbs, FIELD_LIMBS);
}

/* From a table's words, which are in Montgomery's form already. */
LANES_INLINE struct element field_unpack(const lanes words[FIELD_WORDS])
{
    struct element out;
    UNROLLED
    for (int i = 0; i < FIELD_LIMBS; i++)
        out.limbs[i] = limb_at_bit(words, FIELD_WORDS, i * LIMB_BITS);
    return out;
}

/* From a plain number. */
static inline struct element field_import(const lanes words[FIELD_WORDS])
{
    return field_multiply(field_unpack(words), field_constant(field_entry));
}
