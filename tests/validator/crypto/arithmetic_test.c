/* Random signatures almost never make a carry ripple, so the arithmetic is given extremes directly.
 */
#include <criterion/criterion.h>

#include "tests/validator/crypto/extremes.h"
#include "tests/validator/crypto/subjects.h"
#include "validator/base/util.h"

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

/* Whether the digits add up to dividend / divisor. With one bit, they are the sparse ones. */
static bool digits_are_right(struct p256_number dividend, struct p256_number divisor,
                             const struct p256_factor *factor, int bits)
{
    BN_CTX *context = scratch_context();
    BN_CTX_start(context);
    BIGNUM *sum = BN_CTX_get(context), *other = BN_CTX_get(context);
    int16_t digits[P256_SPARSE_DIGITS] = {0};
    int8_t sparse[P256_SPARSE_DIGITS];
    if (bits > 1)
        p256_factor_digits(factor, bits, digits);
    else
        for (int i = p256_factor_sparse_digits(factor, sparse); i-- > 0;)
            digits[i] = (int16_t)sparse[i];
    bool right = true;
    for (int i = P256_DIGITS(bits) - 1; i >= 0; i--) {
        right = right && (bits > 1 ? abs(digits[i]) <= 1 << (bits - 1)
                                   : digits[i] == 0 || (digits[i] % 2 != 0 && abs(digits[i]) < 16));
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
            if (!digits_are_right(dividend, divisors[i], &factor, 1) ||
                !digits_are_right(dividend, divisors[i], &factor, 5) ||
                !digits_are_right(dividend, divisors[i], &factor, P256_GENERATOR_BITS) ||
                !digits_are_right(dividend, divisors[i], &factor, P256_TABLE_BITS))
                cr_assert_fail("round %zu, number %zu", round, i);
        }
    }
}
