/* The operations on lanes: 64-bit integers worked on side by side, with C's own operators and the
 * functions here. The files that include this are compiled once for each kind of lanes:
 *
 *   LANES_IFMA      eight, in an AVX-512 register
 *   LANES_PORTABLE  eight, in plain C: the twin that tests the same algorithms on any CPU
 *   neither         one, in an ordinary register
 *
 * Any thread. */
#pragma once

#include "validator/crypto/arithmetic/bignum.h"

enum {
    LIMB_BITS = 52, /* what IFMA multiplies */
    ROW_WORDS = 8,
};

#define LIMB_MASK ((UINT64_C(1) << LIMB_BITS) - 1)

/* Bit i stands for lane i. */
typedef uint8_t lane_set;

#if defined(LANES_IFMA) || defined(LANES_PORTABLE)
#define LANE_COUNT 8
typedef uint64_t lanes __attribute__((vector_size(64)));
typedef int64_t signed_lanes __attribute__((vector_size(64)));
#define LANE(value, index) ((value)[index])
#else
#define LANE_COUNT 1
typedef uint64_t lanes;
typedef int64_t signed_lanes;
#define LANE(value, index) ((&(value))[index])
#endif

#define ALL_LANES ((lane_set)((1 << LANE_COUNT) - 1))

#if defined(LANES_IFMA)
#define LANES_NAME(name) name##_ifma
#elif defined(LANES_PORTABLE)
#define LANES_NAME(name) name##_portable
#else
#define LANES_NAME(name) name##_scalar
#endif

/* Numbers stay in registers only when loops over limbs are laid out flat and calls are inlined.
 * Where speed is not the aim, that would only make the compiler slow. */
#if defined(LANES_PORTABLE) || defined(__SANITIZE_ADDRESS__)
#define LANES_INLINE static __attribute__((unused))
#define UNROLLED
#else
#define LANES_INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 10")
#endif

static inline lanes lanes_splat(uint64_t value)
{
    return (lanes){0} + value;
}

/* Shifts right, keeping the sign. */
static inline lanes lanes_shift_signed(lanes value, int bits)
{
    return (lanes)((signed_lanes)value >> bits);
}

#ifdef LANES_IFMA

#include <immintrin.h>

/* These two multiply the low 52 bits of `a` and `b`, and add one half of the 104-bit product. */
static inline lanes lanes_add_low(lanes sum, lanes a, lanes b)
{
    return (lanes)_mm512_madd52lo_epu64((__m512i)sum, (__m512i)a, (__m512i)b);
}

static inline lanes lanes_add_high(lanes sum, lanes a, lanes b)
{
    return (lanes)_mm512_madd52hi_epu64((__m512i)sum, (__m512i)a, (__m512i)b);
}

static inline lane_set lanes_equal(lanes a, lanes b)
{
    return _mm512_cmpeq_epu64_mask((__m512i)a, (__m512i)b);
}

static inline lanes lanes_select(lane_set where, lanes then, lanes otherwise)
{
    return (lanes)_mm512_mask_blend_epi64(where, (__m512i)otherwise, (__m512i)then);
}

/* Lane i of out[j] becomes rows[i][j]. Three perfect shuffles cost less than eight gathers. */
static inline void lanes_load_rows(lanes out[ROW_WORDS], const uint64_t *const rows[LANE_COUNT])
{
    UNROLLED
    for (int i = 0; i < 8; i++)
        out[i] = (lanes)_mm512_loadu_si512(rows[i]);
    UNROLLED
    for (int round = 0; round < 3; round++) {
        lanes in[8] = {out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7]};
        UNROLLED
        for (int i = 0; i < 4; i++) {
            out[2 * i] = __builtin_shufflevector(in[i], in[i + 4], 0, 8, 1, 9, 2, 10, 3, 11);
            out[2 * i + 1] = __builtin_shufflevector(in[i], in[i + 4], 4, 12, 5, 13, 6, 14, 7, 15);
        }
    }
}

#else

static inline lanes lanes_add_low(lanes sum, lanes a, lanes b)
{
    for (int i = 0; i < LANE_COUNT; i++)
        LANE(sum, i) += LANE(a, i) * LANE(b, i) & LIMB_MASK;
    return sum;
}

static inline lanes lanes_add_high(lanes sum, lanes a, lanes b)
{
    for (int i = 0; i < LANE_COUNT; i++) {
        uint64_t high = 0;
        word_multiply_add(LANE(a, i) << (64 - LIMB_BITS), LANE(b, i) & LIMB_MASK, 0, &high);
        LANE(sum, i) += high;
    }
    return sum;
}

static inline lane_set lanes_equal(lanes a, lanes b)
{
    lane_set equal = 0;
    for (int i = 0; i < LANE_COUNT; i++)
        equal |= (LANE(a, i) == LANE(b, i)) << i;
    return equal;
}

static inline lanes lanes_select(lane_set where, lanes then, lanes otherwise)
{
    for (int i = 0; i < LANE_COUNT; i++)
        LANE(otherwise, i) = where >> i & 1 ? LANE(then, i) : LANE(otherwise, i);
    return otherwise;
}

static inline void lanes_load_rows(lanes out[ROW_WORDS], const uint64_t *const rows[LANE_COUNT])
{
    for (int i = 0; i < LANE_COUNT; i++)
        for (int j = 0; j < ROW_WORDS; j++)
            LANE(out[j], i) = rows[i][j];
}

#endif
