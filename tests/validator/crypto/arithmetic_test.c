/* Random signatures almost never make a carry ripple, so the arithmetic is given extremes directly.
 */
#include <criterion/criterion.h>

#include "tests/validator/crypto/field_probe.h"
#include "tests/validator/crypto/subjects.h"
#include "validator/base/util.h"

#define FULL_LIMB ((UINT64_C(1) << 52) - 1)

static BIGNUM *join(BIGNUM *out, const uint64_t parts[], size_t count, int bits)
{
    BN_zero(out);
    while (count-- > 0) {
        BN_lshift(out, out, bits);
        BN_add_word(out, parts[count]);
    }
    return out;
}

static void split(uint64_t parts[], size_t count, int bits, const BIGNUM *number)
{
    memset(parts, 0, count * sizeof *parts);
    for (int bit = 0; bit < BN_num_bits(number); bit++)
        parts[bit / bits] |= (uint64_t)BN_is_bit_set(number, bit) << bit % bits;
}

static uint64_t extreme(int bits)
{
    uint64_t full = UINT64_MAX >> (64 - bits), single = UINT64_C(1) << seeded() % bits;
    uint64_t choices[] = {0,        0,      1,          full,          full,
                          full - 1, single, single - 1, full - single, seeded()};
    return choices[seeded() % COUNT_OF(choices)] & full;
}

/* Below 3p: either next to a multiple of p, or made of extreme limbs. */
static void extreme_element(uint64_t limbs[5], const BIGNUM *limit, BIGNUM *number)
{
    do {
        for (int i = 0; i < 5; i++)
            limbs[i] = extreme(i < 4 ? 52 : 50);
        join(number, limbs, 5, 52);
        if (seeded() % 4 == 0) {
            BN_copy(number, EC_GROUP_get0_field(p256_group()));
            BN_mul_word(number, seeded() % 4);
            BN_add_word(number, seeded() % 3);
            BN_sub_word(number, 1);
        }
    } while (BN_is_negative(number) || BN_cmp(number, limit) >= 0);
    split(limbs, 5, 52, number);
}

static bool probe_is_right(const struct probe *probe, enum probe_result result, const BIGNUM *limit)
{
    static const int weights[PROBE_RESULTS][2] = {
        [PROBE_SUM] = {1, 1},        [PROBE_DIFFERENCE] = {1, -1}, [PROBE_LARGEST] = {8, 8},
        [PROBE_SMALLEST] = {-8, -8}, [PROBE_THRICE] = {1, -3},     [PROBE_REPACKED] = {1, 0}};
    BN_CTX *context = scratch_context();
    BN_CTX_start(context);
    const BIGNUM *p = EC_GROUP_get0_field(p256_group());
    const uint64_t *limbs = probe->results[result];
    BIGNUM *a = join(BN_CTX_get(context), probe->a, 5, 52);
    BIGNUM *b = join(BN_CTX_get(context), probe->b, 5, 52);
    BIGNUM *got = join(BN_CTX_get(context), limbs, 5, 52);
    bool right = BN_cmp(got, result == PROBE_REPACKED ? p : limit) < 0 &&
                 (limbs[0] | limbs[1] | limbs[2] | limbs[3] | limbs[4]) <= FULL_LIMB;
    if (result == PROBE_PRODUCT || result == PROBE_SQUARE) {
        BN_mul(a, a, result == PROBE_SQUARE ? a : b, context);
        BN_lshift(got, got, 260);
    } else {
        BN_mul_word(a, abs(weights[result][0]));
        BN_set_negative(a, weights[result][0] < 0);
        BN_mul_word(b, abs(weights[result][1]));
        (weights[result][1] < 0 ? BN_sub : BN_add)(a, a, b);
    }
    BN_mod_sub(got, got, a, p, context);
    right = right && BN_is_zero(got);
    BN_CTX_end(context);
    return right;
}

static void probe_field(field_prober *prober, size_t lanes)
{
    BIGNUM *limit = BN_dup(EC_GROUP_get0_field(p256_group())), *number = BN_new();
    BN_mul_word(limit, 3);
    for (size_t done = 0; done < 4000; done += lanes) {
        struct probe probes[MAX_LANES];
        for (size_t lane = 0; lane < lanes; lane++) {
            extreme_element(probes[lane].a, limit, number);
            extreme_element(probes[lane].b, limit, number);
        }
        prober(probes);
        for (size_t lane = 0; lane < lanes; lane++)
            for (enum probe_result result = 0; result < PROBE_RESULTS; result++)
                if (!probe_is_right(&probes[lane], result, limit))
                    cr_assert_fail("probe %zu, result %d", done + lane, result);
    }
    BN_free(limit);
    BN_free(number);
}

Test(arithmetic, the_scalar_field_is_exact_and_keeps_its_bounds)
{
    probe_field(field_probe_scalar, 1);
}

Test(arithmetic, so_does_the_portable_one)
{
    probe_field(field_probe_portable, MAX_LANES);
}

#ifdef __x86_64__
Test(arithmetic, so_does_the_ifma_one)
{
    if (backend_for_cpu() == &backend_scalar)
        cr_skip_test("this CPU has no IFMA");
    probe_field(field_probe_ifma, MAX_LANES);
}
#endif

static struct p256_number extreme_number(void)
{
    struct p256_number number = p256_order;
    number.words[0] -= seeded() % 3;
    for (size_t i = seeded() % 8; i < P256_WORDS; i++)
        number.words[i] = seeded() % 2 ? extreme(64) : p256_order.words[i];
    if (seeded() % 4 != 0)
        for (size_t i = 0; i < P256_WORDS; i++)
            number.words[i] = extreme(64);
    return number;
}

/* Whether the digits add up to dividend / divisor. */
static bool digits_are_right(struct p256_number dividend, struct p256_number divisor,
                             const struct p256_factor *factor, int bits)
{
    BN_CTX *context = scratch_context();
    BN_CTX_start(context);
    BIGNUM *sum = BN_CTX_get(context), *other = BN_CTX_get(context);
    int16_t digits[64];
    p256_factor_digits(factor, bits, digits);
    bool right = true;
    for (int i = 256 / bits - 1; i >= 0; i--) {
        right = right && abs(digits[i]) <= 1 << (bits - 1);
        BN_lshift(sum, sum, bits);
        (digits[i] < 0 ? BN_sub_word : BN_add_word)(sum, abs(digits[i]));
    }
    BN_mul(sum, sum, join(other, divisor.words, P256_WORDS, 64), context);
    BN_mod_sub(sum, sum, join(other, dividend.words, P256_WORDS, 64),
               EC_GROUP_get0_order(p256_group()), context);
    right = right && BN_is_zero(sum);
    BN_CTX_end(context);
    return right;
}

Test(arithmetic, division_by_a_shared_inversion_is_exact)
{
    for (size_t round = 0; round < 2000; round++) {
        struct p256_number divisors[VERIFIER_MAX_BATCH], reciprocals[VERIFIER_MAX_BATCH],
            scratch[VERIFIER_MAX_BATCH], zero = {0};
        size_t count = round % 8 ? 1 : 1 + round / 8 % VERIFIER_MAX_BATCH;
        for (size_t i = 0; i < count; i++) {
            do
                reciprocals[i] = divisors[i] = extreme_number();
            while (!bignum_below(zero.words, divisors[i].words, P256_WORDS) ||
                   !bignum_below(divisors[i].words, p256_order.words, P256_WORDS));
        }
        order_invert_all(reciprocals, scratch, count);
        for (size_t i = 0; i < count; i++) {
            struct p256_number dividend = extreme_number();
            struct p256_factor factor = order_divide(dividend, reciprocals[i]);
            if (!digits_are_right(dividend, divisors[i], &factor, 4) ||
                !digits_are_right(dividend, divisors[i], &factor, 8))
                cr_assert_fail("round %zu, number %zu", round, i);
        }
    }
}
