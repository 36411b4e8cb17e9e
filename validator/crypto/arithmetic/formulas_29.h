/* The formulas of point.h for field_29.h, arranged so that almost nothing but a product is carried.
 * Any thread.
 *
 * Each takes and gives tight coordinates, with x below size 4 and the others below size 2. A
 * table's x and y are such. The comments give the weight of each product, and the range of its
 * result. */
#pragma once

#include "validator/crypto/arithmetic/field_29.h"

/* For an imported point, whose coordinates are from 0 to 1.04. */
static inline lane_set point_is_on_curve(const struct affine *point)
{
    struct element right = field_multiply(field_square(point->x), point->x), thrice;
    struct element b = field_constant(curve_b);
    field_triple(&thrice, &point->x);
    field_difference(&right, &right, &thrice);
    field_sum(&right, &right, &b);
    return field_equal(field_square(point->y), right);
}

/* The tangent's slope is 3 (x - z^2) (x + z^2) over the new z. `out` may be `in`. */
LANES_OUTLINE void point_double(struct jacobian *out, const struct jacobian *in)
{
    struct element zz, yy2, xyy4, slope, a, b;
    field_cc(&zz, &in->z);   /* 1: 0 to 1.13 */
    field_2cc(&yy2, &in->y); /* 2: 0 to 1.25 */
    field_difference(&a, &in->x, &zz);
    field_sum(&b, &in->x, &zz);
    field_ab(&slope, &a, &b); /* 2: -0.04 to 1.5, as it is x^2 - zz^2 */
    field_sum(&a, &yy2, &yy2);
    field_ab(&xyy4, &in->x, &a);  /* 2: -0.32 to 1.32 */
    field_triple(&slope, &slope); /* -0.12 to 4.5 */
    field_sum(&a, &xyy4, &xyy4);
    field_sum(&b, &in->y, &in->y);
    field_cc_minus_d(&out->x, &slope, &a); /* 1: -2.64 to 2.28 */
    field_ab(&out->z, &b, &in->z);         /* 2: -0.25 to 1.25 */
    field_difference(&a, &xyy4, &out->x);
    field_ab_minus_2cc(&out->y, &slope, &a, &yy2); /* 3: -0.66 to 1.56 */
}

/* What the denominators of a sum are multiplied by. */
struct run {
    struct element plain, squared, cubed;
};

/* Adds (x, y) and `other` over a common denominator, and leaves the sum in their place. `other` is
 * made of products, from -0.15 to 1.15. */
LANES_INLINE void chord_through(struct element *x, struct element *y, struct run *run,
                                const struct affine *other)
{
    struct element rise, moved, a;
    field_difference(&run->plain, &other->x, x);       /* size 5.15 */
    field_difference(&rise, &other->y, y);             /* size 3.15 */
    field_cc(&run->squared, &run->plain);              /* 1: 0 to 1.83 */
    field_ab(&run->cubed, &run->squared, &run->plain); /* 1: -0.3 to 1.3 */
    field_ab(&moved, x, &run->squared);                /* 1: -0.23 to 1.23 */
    field_sum(&a, &moved, &moved);
    field_sum(&a, &a, &run->cubed);
    field_cc_minus_d(x, &rise, &a); /* 1: -3.76 to 2.08 */
    field_difference(&a, &moved, x);
    field_ab_minus_cd(y, &rise, &a, y, &run->cubed); /* 2: -0.58 to 1.58 */
}

/* `out` may be an input. */
LANES_OUTLINE void point_add(struct jacobian *out, const struct jacobian *a,
                             const struct jacobian *b)
{
    struct element a_power, b_power;
    struct affine other;
    struct run run;
    field_cc(&a_power, &a->z);
    field_cc(&b_power, &b->z);
    field_ab(&other.x, &b->x, &a_power);
    field_ab(&out->x, &a->x, &b_power);
    field_ab(&a_power, &a_power, &a->z);
    field_ab(&b_power, &b_power, &b->z);
    field_ab(&other.y, &b->y, &a_power);
    field_ab(&out->y, &a->y, &b_power);
    field_ab(&out->z, &a->z, &b->z);
    chord_through(&out->x, &out->y, &run, &other);
    field_ab(&out->z, &out->z, &run.plain);
}

/* zz and zzz are from -0.1 to 1.2. */
LANES_OUTLINE void point_add_affine_everywhere(struct xyzz *sum, const struct affine *point)
{
    struct affine other;
    struct run run;
    field_ab(&other.x, &point->x, &sum->zz);
    field_ab(&other.y, &point->y, &sum->zzz);
    chord_through(&sum->x, &sum->y, &run, &other);
    field_ab(&sum->zz, &sum->zz, &run.squared);
    field_ab(&sum->zzz, &sum->zzz, &run.cubed);
}

/* Leaves the lanes outside `where` as they are. */
static inline void point_add_affine(struct xyzz *sum, const struct affine *point, lane_set where)
{
    if (where == ALL_LANES) {
        point_add_affine_everywhere(sum, point);
        return;
    }
    struct xyzz next = *sum;
    point_add_affine_everywhere(&next, point);
    sum->x = field_select(where, next.x, sum->x);
    sum->y = field_select(where, next.y, sum->y);
    sum->zz = field_select(where, next.zz, sum->zz);
    sum->zzz = field_select(where, next.zzz, sum->zzz);
}
