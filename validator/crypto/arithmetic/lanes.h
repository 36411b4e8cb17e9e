/* The operations on lanes: 64-bit integers worked on side by side, with C's own operators and the
 * functions here. The files that include this are compiled once for each kind of lanes:
 *
 *   LANES_IFMA         eight, in an AVX-512 register, with products of 52 bits by 52
 *   LANES_AVX512F      eight, in an AVX-512 register, with products of 32 bits by 32
 *   LANES_AVX2         four, in an AVX2 register, with products of 32 bits by 32
 *   LANES_PORTABLE     eight, in plain C: the twin that tests IFMA's algorithms on any CPU
 *   LANES_PORTABLE_32  the same for AVX-512F and AVX2; it aborts if a limb breaks its bound
 *   LANES_ADX          one, in an ordinary register, with x86-64's MULX, ADCX and ADOX
 *   none of them       one, in an ordinary register
 *
 * Any thread. */
#pragma once

#include "validator/crypto/arithmetic/bignum.h"

enum {
    ROW_WORDS = 8,
};

/* Bit i stands for lane i. */
typedef uint8_t lane_set;

#if defined(LANES_IFMA)
#define LANES_NAME(name) name##_ifma
#define LANE_COUNT 8
#define FACTOR_BITS 52
#elif defined(LANES_AVX512F)
#define LANES_NAME(name) name##_avx512f
#define LANE_COUNT 8
#define FACTOR_BITS 32
#elif defined(LANES_AVX2)
#define LANES_NAME(name) name##_avx2
#define LANE_COUNT 4
#define FACTOR_BITS 32
#elif defined(LANES_PORTABLE)
#define LANES_NAME(name) name##_portable
#define LANE_COUNT 8
#define FACTOR_BITS 52
#elif defined(LANES_PORTABLE_32)
#define LANES_NAME(name) name##_portable_32
#define LANE_COUNT 8
#define FACTOR_BITS 32
#elif defined(LANES_ADX)
#define LANES_NAME(name) name##_adx
#define LANE_COUNT 1
#define FACTOR_BITS 64
#else
#define LANES_NAME(name) name##_scalar
#define LANE_COUNT 1
#define FACTOR_BITS 64
#endif

#if LANE_COUNT > 1
typedef uint64_t lanes __attribute__((vector_size(8 * LANE_COUNT)));
typedef int64_t signed_lanes __attribute__((vector_size(8 * LANE_COUNT)));
#define LANE(value, index) ((value)[index])
#else
typedef uint64_t lanes;
typedef int64_t signed_lanes;
#define LANE(value, index) ((&(value))[index])
#endif

#define ALL_LANES ((lane_set)((1 << LANE_COUNT) - 1))

#ifdef LANES_PORTABLE_32
#define CHECK_BOUND(holds) ((holds) ? (void)0 : __builtin_abort())
#else
#define CHECK_BOUND(holds) ((void)sizeof(holds))
#endif

/* Numbers stay in registers only when loops over limbs are laid out flat and calls are inlined.
 * Where speed is not the aim, that would only make the compiler slow. */
#if defined(LANES_PORTABLE) || defined(LANES_PORTABLE_32) || defined(ARITHMETIC_SANITIZED)
#define LANES_INLINE static __attribute__((unused))
#else
#define LANES_INLINE static inline __attribute__((always_inline))
#endif

/* The scalar lane builds tables at every start, so its loops are flat in any build. */
#if defined(LANES_PORTABLE) || defined(LANES_PORTABLE_32) ||                                       \
    (defined(ARITHMETIC_SANITIZED) && LANE_COUNT > 1)
#define UNROLLED
#else
#define UNROLLED _Pragma("GCC unroll 10")
#endif

/* For a function that is too long to repeat: the CPU's cache of decoded instructions is small. */
#define LANES_OUTLINE static __attribute__((noinline, unused))

static inline lanes lanes_splat(uint64_t value)
{
    return (lanes){0} + value;
}

/* Shifts right, keeping the sign. */
static inline lanes lanes_shift_signed(lanes value, int bits)
{
    return (lanes)((signed_lanes)value >> bits);
}

#if defined(LANES_IFMA) || defined(LANES_AVX512F)

#include <immintrin.h>

#ifdef LANES_IFMA

/* These two multiply the low 52 bits of `a` and `b`, and add one half of the 104-bit product. */
static inline lanes lanes_add_low(lanes sum, lanes a, lanes b)
{
    return (lanes)_mm512_madd52lo_epu64((__m512i)sum, (__m512i)a, (__m512i)b);
}

static inline lanes lanes_add_high(lanes sum, lanes a, lanes b)
{
    return (lanes)_mm512_madd52hi_epu64((__m512i)sum, (__m512i)a, (__m512i)b);
}

#endif

/* Multiplies the low 32 bits of `a` and `b`, as signed numbers. */
static inline lanes lanes_multiply(lanes a, lanes b)
{
    return (lanes)_mm512_mul_epi32((__m512i)a, (__m512i)b);
}

/* Keeps a sum in the order written. Compilers would do all products first, and spill them. */
static inline lanes lanes_in_order(lanes sum)
{
    __asm__("" : "+v"(sum));
    return sum;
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

#elif defined(LANES_AVX2)

#include <immintrin.h>

static inline lanes lanes_multiply(lanes a, lanes b)
{
    return (lanes)_mm256_mul_epi32((__m256i)a, (__m256i)b);
}

static inline lanes lanes_in_order(lanes sum)
{
    __asm__("" : "+x"(sum));
    return sum;
}

static inline lane_set lanes_equal(lanes a, lanes b)
{
    return (lane_set)_mm256_movemask_pd((__m256d)(a == b));
}

static inline lanes lanes_select(lane_set where, lanes then, lanes otherwise)
{
    lanes signs = lanes_splat(where) << (lanes){63, 62, 61, 60};
    return (lanes)_mm256_blendv_pd((__m256d)otherwise, (__m256d)then, (__m256d)signs);
}

static inline void lanes_load_rows(lanes out[ROW_WORDS], const uint64_t *const rows[LANE_COUNT])
{
    UNROLLED
    for (int j = 0; j < ROW_WORDS; j += 2) {
        __m256i even = _mm256_loadu2_m128i((const void *)&rows[2][j], (const void *)&rows[0][j]);
        __m256i odd = _mm256_loadu2_m128i((const void *)&rows[3][j], (const void *)&rows[1][j]);
        out[j] = (lanes)_mm256_unpacklo_epi64(even, odd);
        out[j + 1] = (lanes)_mm256_unpackhi_epi64(even, odd);
    }
}

#else

static inline lanes lanes_add_low(lanes sum, lanes a, lanes b)
{
    for (int i = 0; i < LANE_COUNT; i++)
        LANE(sum, i) += LANE(a, i) * LANE(b, i) & UINT64_MAX >> 12;
    return sum;
}

static inline lanes lanes_add_high(lanes sum, lanes a, lanes b)
{
    for (int i = 0; i < LANE_COUNT; i++) {
        uint64_t high = 0;
        word_multiply_add(LANE(a, i) << 12, LANE(b, i) & UINT64_MAX >> 12, 0, &high);
        LANE(sum, i) += high;
    }
    return sum;
}

/* Takes whole lanes: the twin has checked that each factor fits in 32 bits. */
#define lanes_multiply(a, b) ((a) * (b))
#define lanes_in_order(sum) (sum)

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
