/* Random signatures almost never make a carry ripple, so each field is given extremes directly. */
#include <criterion/criterion.h>

#include "tests/validator/crypto/extremes.h"
#include "tests/validator/crypto/field_probe.h"
#include "validator/crypto/arithmetic/backend.h"

/* Ranges are in units of p, and exclude their upper end. */
static const struct form {
    int limbs, bits, least_in, most_in, least_out, most_out;
    uint64_t largest_limb; /* below the top one */
} whole_words = {4, 64, 0, 1, 0, 1, UINT64_MAX}, wide = {5, 52, 0, 3, 0, 3, (1ULL << 52) - 1},
  narrow = {9, 29, -2, 2, -4, 4, 1 << 29};

static BIGNUM *times(BIGNUM *out, const BIGNUM *number, int factor)
{
    BN_mul_word(BN_copy(out, number), abs(factor));
    BN_set_negative(out, BN_is_negative(out) != (factor < 0));
    return out;
}

static bool is_between(const BIGNUM *number, int least, int most)
{
    const BIGNUM *p = EC_GROUP_get0_field(p256_group());
    BIGNUM *end = BN_new();
    bool between =
        BN_cmp(number, times(end, p, least)) >= 0 && BN_cmp(number, times(end, p, most)) < 0;
    BN_free(end);
    return between;
}

/* Next to a multiple of p, or made of extreme limbs, or of full ones. */
static void extreme_element(const struct form *form, uint64_t limbs[PROBE_LIMBS])
{
    const int top = form->limbs - 1, top_bits = 256 - top * form->bits;
    BIGNUM *number = BN_new();
    do {
        uint64_t kind = seeded() % 4;
        for (int i = 0; i < top; i++)
            limbs[i] = kind == 0 ? UINT64_MAX >> (64 - form->bits) : extreme(form->bits);
        limbs[top] = extreme(MIN(top_bits + 2, 64));
        if (kind == 1) {
            times(number, EC_GROUP_get0_field(p256_group()), (int)(seeded() % 5));
            BN_add_word(number, seeded() % 3);
            BN_sub_word(number, 1);
            BN_mask_bits(number, form->limbs * form->bits);
            split(limbs, form->limbs, form->bits, number);
        }
        if (form->least_in < 0 && seeded() % 2) {
            for (int i = 0; i < top; i++)
                limbs[i] ^= form->largest_limb - 1;
            limbs[top] = ~limbs[top];
        }
    } while (
        !is_between(join(number, limbs, form->limbs, form->bits), form->least_in, form->most_in));
    BN_free(number);
}

static bool result_is_right(const struct form *form, const struct probe_result *result,
                            const BIGNUM *a, const BIGNUM *b)
{
    BN_CTX *context = scratch_context();
    BN_CTX_start(context);
    BIGNUM *got = join(BN_CTX_get(context), result->limbs, form->limbs, form->bits);
    BIGNUM *term = BN_CTX_get(context);
    bool right = is_between(got, form->least_out, form->most_out);
    for (int i = 0; i < form->limbs - 1; i++)
        right = right && result->limbs[i] <= form->largest_limb;
    BN_lshift(got, got, result->terms.shift);
    BN_sub(got, got, times(term, a, result->terms.a));
    BN_sub(got, got, times(term, b, result->terms.b));
    BN_lshift(got, got, form->limbs * form->bits);
    const int products[] = {result->terms.aa, result->terms.ab, result->terms.bb};
    for (int i = 0; i < 3; i++) {
        BN_mul(term, i < 2 ? a : b, i < 1 ? a : b, context);
        BN_sub(got, got, times(term, term, products[i]));
    }
    BN_mod(got, got, EC_GROUP_get0_field(p256_group()), context);
    right = right && BN_is_zero(got);
    BN_CTX_end(context);
    return right;
}

static void probe_field(field_prober *prober, const struct form *form, size_t lanes)
{
    BIGNUM *a = BN_new(), *b = BN_new();
    size_t equals = 0;
    for (size_t done = 0; done < 4000; done += lanes) {
        struct probe probes[MAX_LANES] = {0};
        for (size_t lane = 0; lane < lanes; lane++) {
            extreme_element(form, probes[lane].a);
            extreme_element(form, probes[lane].b);
        }
        prober(probes);
        for (const struct probe *probe = probes; probe < probes + lanes; probe++) {
            join(a, probe->a, form->limbs, form->bits);
            join(b, probe->b, form->limbs, form->bits);
            for (int i = 0; i < probe->result_count; i++)
                if (!result_is_right(form, &probe->results[i], a, b))
                    cr_assert_fail("after %zu probes, result %d", done, i);
            BN_mod_sub(a, a, b, EC_GROUP_get0_field(p256_group()), scratch_context());
            if (probe->equal != BN_is_zero(a))
                cr_assert_fail("after %zu probes, equality", done);
            equals += probe->equal;
        }
    }
    cr_expect_gt(equals, 0);
    BN_free(a);
    BN_free(b);
}

Test(field, the_scalar_one_is_exact_and_keeps_its_bounds)
{
    probe_field(field_probe_scalar, &whole_words, 1);
}

Test(field, so_are_the_twins)
{
    probe_field(field_probe_portable, &wide, MAX_LANES);
    probe_field(field_probe_portable_32, &narrow, MAX_LANES);
}

#ifdef __x86_64__

static void probe_if_available(const char *name, field_prober *prober, const struct form *form)
{
    const struct backend *backend = backend_find(name);
    if (backend)
        probe_field(prober, form, backend->lanes);
    else
        cr_skip_test("this CPU cannot run %s", name);
}

Test(field, so_is_the_scalar_one_with_adx)
{
    if (!backend_has_adx())
        cr_skip_test("this CPU has no ADX");
    probe_field(field_probe_adx, &whole_words, 1);
}

Test(field, so_is_avx2)
{
    probe_if_available("avx2", field_probe_avx2, &narrow);
}

Test(field, so_is_avx512f)
{
    probe_if_available("avx512f", field_probe_avx512f, &narrow);
}

Test(field, so_is_ifma)
{
    probe_if_available("avx512-ifma", field_probe_ifma, &wide);
}

#endif
