/* The formulas of point.h for a field whose every result is fully carried. Any thread. */
#pragma once

#include "validator/crypto/arithmetic/lanes.h"

#if FACTOR_BITS == 52
#include "validator/crypto/arithmetic/field_52.h"
#else
#include "validator/crypto/arithmetic/field_64.h"
#endif

static inline lane_set point_is_on_curve(const struct affine *point)
{
    struct element cube = field_multiply(field_square(point->x), point->x);
    struct element right =
        field_add(field_subtract_thrice(cube, point->x, point->x), field_constant(curve_b));
    return field_equal(field_square(point->y), right);
}

#if FACTOR_BITS == 64

/* The tangent's slope is 3/2 (x - z^2) (x + z^2) over the new z. Each addition has a price here,
 * and the one halving saves ten. `out` may be `in`. */
static inline void point_double(struct jacobian *out, const struct jacobian *in)
{
    struct element zz = field_square(in->z);
    struct element yy = field_square(in->y);
    struct element below = field_subtract(in->x, zz), above = field_add(in->x, zz);
    out->z = field_multiply(in->y, in->z);
    struct element slope = field_multiply(below, above);
    struct element xyy = field_multiply(in->x, yy);
    slope = field_add(slope, field_halve(slope));
    struct element twice = field_add(xyy, xyy);
    struct element slope_squared = field_square(slope);
    struct element yyyy = field_square(yy);
    out->x = field_subtract(slope_squared, twice);
    out->y = field_subtract(field_multiply(slope, field_subtract(xyy, out->x)), yyyy);
}

#else

/* The tangent's slope is 3 (x - z^2) (x + z^2) over the new z. `out` may be `in`. */
static inline void point_double(struct jacobian *out, const struct jacobian *in)
{
    struct element zz = field_square(in->z);
    struct element yy = field_square(in->y);
    struct element yz = field_multiply(in->y, in->z);
    struct element slope = field_multiply(field_combine(3, in->x, -3, zz), field_add(in->x, zz));
    struct element xyy = field_multiply(in->x, yy);
    struct element slope_squared = field_square(slope);
    struct element yyyy = field_square(yy);
    out->z = field_scale(2, yz);
    out->x = field_combine(1, slope_squared, -8, xyy);
    out->y = field_combine(1, field_multiply(slope, field_combine(4, xyy, -1, out->x)), -8, yyyy);
}

#endif

/* The sum of two points over a common denominator, which the caller multiplies by `run`. */
struct chord {
    struct element x, y, run, run_squared, run_cubed;
};

LANES_INLINE struct chord chord_through(struct affine a, struct affine b)
{
    struct chord out;
    out.run = field_subtract(b.x, a.x);
    struct element rise = field_subtract(b.y, a.y);
    out.run_squared = field_square(out.run);
    struct element rise_squared = field_square(rise);
    out.run_cubed = field_multiply(out.run_squared, out.run);
    struct element x = field_multiply(a.x, out.run_squared);
    struct element y = field_multiply(a.y, out.run_cubed);
    out.x = field_subtract_thrice(rise_squared, out.run_cubed, x);
    out.y = field_subtract(field_multiply(rise, field_subtract(x, out.x)), y);
    return out;
}

/* `out` may be an input. */
static inline void point_add(struct jacobian *out, const struct jacobian *a,
                             const struct jacobian *b)
{
    struct element a_zz = field_square(a->z), b_zz = field_square(b->z);
    struct element a_zzz = field_multiply(a_zz, a->z), b_zzz = field_multiply(b_zz, b->z);
    struct element z = field_multiply(a->z, b->z);
    struct chord chord =
        chord_through((struct affine){field_multiply(a->x, b_zz), field_multiply(a->y, b_zzz)},
                      (struct affine){field_multiply(b->x, a_zz), field_multiply(b->y, a_zzz)});
    *out = (struct jacobian){chord.x, chord.y, field_multiply(z, chord.run)};
}

/* Leaves the lanes outside `where` as they are. */
static inline void point_add_affine(struct xyzz *sum, const struct affine *point, lane_set where)
{
    struct chord chord = chord_through(
        (struct affine){sum->x, sum->y},
        (struct affine){field_multiply(point->x, sum->zz), field_multiply(point->y, sum->zzz)});
    sum->x = field_select(where, chord.x, sum->x);
    sum->y = field_select(where, chord.y, sum->y);
    sum->zz = field_select(where, field_multiply(sum->zz, chord.run_squared), sum->zz);
    sum->zzz = field_select(where, field_multiply(sum->zzz, chord.run_cubed), sum->zzz);
}
