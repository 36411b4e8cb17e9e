#include "tests/validator/crypto/field_probe.h"

#include "validator/crypto/arithmetic/point.h"

static void note(struct probe probes[], struct element value, struct probe_terms terms)
{
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        struct probe_result *result = &probes[lane].results[probes[lane].result_count++];
        result->terms = terms;
        for (int i = 0; i < FIELD_LIMBS; i++)
            result->limbs[i] = LANE(value.limbs[i], lane);
    }
}

#define NOTE(value, ...) note(probes, value, (struct probe_terms){__VA_ARGS__})

#if FACTOR_BITS == 32

/* Each form of product, at the greatest weight that it may have. */
static void probe_the_rest(struct probe probes[], struct element a, struct element b)
{
    struct element out, twice, difference, zero = {0}, minus;
    field_sum(&twice, &a, &a);
    field_difference(&difference, &a, &b);
    field_difference(&minus, &zero, &b);
    field_ab(&out, &twice, &difference);
    NOTE(out, .aa = 2, .ab = -2);
    field_2cc(&out, &difference);
    NOTE(out, .aa = 2, .ab = -4, .bb = 2);
    field_cc_minus_d(&out, &minus, &a);
    NOTE(out, .bb = 1, .a = -1);
    field_ab_minus_cd(&out, &twice, &b, &minus, &b);
    NOTE(out, .ab = 2, .bb = 1);
    field_ab_minus_2cc(&out, &a, &minus, &b);
    NOTE(out, .ab = -1, .bb = -2);
    field_triple(&out, &a);
    field_ab(&out, &out, &b);
    NOTE(out, .ab = 3);
}

#else

static void probe_the_rest(struct probe probes[], struct element a, struct element b)
{
    NOTE(field_add(a, b), .a = 1, .b = 1);
    NOTE(field_subtract(a, b), .a = 1, .b = -1);
    NOTE(field_subtract_thrice(a, b, b), .a = 1, .b = -3);
#if FACTOR_BITS == 52
    NOTE(field_combine(8, a, 8, b), .a = 8, .b = 8);
    NOTE(field_combine(-8, a, -8, b), .a = -8, .b = -8);
#else
    NOTE(field_halve(a), .a = 1, .shift = 1);
    NOTE(field_unpack(a.limbs), .a = 1, .shift = 4);
    field_pack(b.limbs, a);
    NOTE(b, .a = 16);
#endif
}

#endif

void LANES_NAME(field_probe)(struct probe probes[])
{
    struct element a = {0}, b = {0};
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        for (int i = 0; i < FIELD_LIMBS; i++) {
            LANE(a.limbs[i], lane) = probes[lane].a[i];
            LANE(b.limbs[i], lane) = probes[lane].b[i];
        }
    }
    NOTE(field_multiply(a, b), .ab = 1);
    NOTE(field_square(a), .aa = 1);
    NOTE(field_negate_where(ALL_LANES, a), .a = -1);
    probe_the_rest(probes, a, b);
    lane_set equal = field_equal(a, b);
    for (int lane = 0; lane < LANE_COUNT; lane++)
        probes[lane].equal = equal >> lane & 1;
}
