#include "validator/crypto/arithmetic/order.h"

#include "validator/base/util.h"

const struct p256_number p256_order = {
    {0xf3b9cac2fc632551, 0xbce6faada7179e84, 0xffffffffffffffff, 0xffffffff00000000}};

/* For Montgomery's product, with R = 2^256: R^2 mod n, and -1 / n mod 2^64. */
static const struct p256_number r_squared = {
    {0x83244c95be79eea2, 0x4699799c49bd6fa6, 0x2845b2392b6bec59, 0x66e12d94f3d95620}};
static const uint64_t order_inverse = 0xccd1c8aaee00bc4f;

/* a * b / R mod n, fully reduced. One of the two must be below n. */
static struct p256_number multiply(struct p256_number a, struct p256_number b)
{
    struct p256_number sum = {0}, reduced;
    uint64_t top = 0;
    for (int i = 0; i < P256_WORDS; i++) {
        uint64_t product_carry = 0, order_carry = 0;
        uint64_t word = word_multiply_add(a.words[0], b.words[i], sum.words[0], &product_carry);
        uint64_t m = word * order_inverse;
        word_multiply_add(p256_order.words[0], m, word, &order_carry);
#pragma GCC unroll 3
        for (int j = 1; j < P256_WORDS; j++) {
            word = word_multiply_add(a.words[j], b.words[i], sum.words[j], &product_carry);
            sum.words[j - 1] = word_multiply_add(p256_order.words[j], m, word, &order_carry);
        }
        sum.words[P256_WORDS - 1] = word_multiply_add(product_carry, 1, order_carry, &top);
    }
    bool below = bignum_subtract(reduced.words, sum.words, p256_order.words, P256_WORDS);
    return below && !top ? sum : reduced;
}

/* Makes `even` odd by halving it, and doubles `other` as often. Returns how often. */
static inline int shift_out_twos(uint64_t even[P256_WORDS], uint64_t other[P256_WORDS])
{
    int total = 0;
    while (even[0] % 2 == 0) {
        int bits = __builtin_ctzll(even[0] | UINT64_C(1) << 63);
#pragma GCC unroll 3
        for (int i = 0, j = P256_WORDS - 1; j > 0; i++, j--) {
            even[i] = even[i] >> bits | even[i + 1] << (64 - bits);
            other[j] = other[j] << bits | other[j - 1] >> (64 - bits);
        }
        even[P256_WORDS - 1] >>= bits;
        other[0] <<= bits;
        total += bits;
    }
    return total;
}

/* R / a, by the binary GCD in Kaliski's manner. Throughout, a s = v 2^k and a r = -u 2^k mod n, and
 * u s + v r = n, which keeps r and s from overflowing. It ends with u = v = 1 and k below 512. */
static struct p256_number invert(struct p256_number a)
{
    struct p256_number u = p256_order, v = a, r = {0}, s = {{1}};
    int k = shift_out_twos(v.words, r.words);
    for (;;) {
        if (bignum_below(u.words, v.words, P256_WORDS)) {
            bignum_subtract(v.words, v.words, u.words, P256_WORDS);
            bignum_add(s.words, s.words, r.words, P256_WORDS);
            k += shift_out_twos(v.words, r.words);
        } else if (bignum_below(v.words, u.words, P256_WORDS)) {
            bignum_subtract(u.words, u.words, v.words, P256_WORDS);
            bignum_add(r.words, r.words, s.words, P256_WORDS);
            k += shift_out_twos(u.words, s.words);
        } else {
            break;
        }
    }
    /* Multiplying by 2^(256 - bits) divides by 2^bits. */
    for (s = multiply(s, r_squared); k > 0; k -= 256) {
        int exponent = 256 - MIN(k, 256);
        struct p256_number power = {0};
        power.words[exponent / 64] = UINT64_C(1) << exponent % 64;
        s = multiply(s, power);
    }
    return s;
}

/* Montgomery's trick: invert the product of all, then peel off one number at a time. The stray
 * factors 1 / R of the running products cancel, and each number x ends as R / x. */
void order_invert_all(struct p256_number numbers[], struct p256_number scratch[], size_t count)
{
    if (count == 0)
        return;
    scratch[0] = numbers[0];
    for (size_t i = 1; i < count; i++)
        scratch[i] = multiply(scratch[i - 1], numbers[i]);
    struct p256_number inverse = invert(scratch[count - 1]);
    for (size_t i = count - 1; i > 0; i--) {
        struct p256_number number = numbers[i];
        numbers[i] = multiply(inverse, scratch[i - 1]);
        inverse = multiply(inverse, number);
    }
    numbers[0] = inverse;
}

struct p256_factor order_divide(struct p256_number dividend, struct p256_number reciprocal)
{
    struct p256_factor factor = {multiply(dividend, reciprocal)};
    factor.negative = factor.size.words[P256_WORDS - 1] >> 63;
    if (factor.negative)
        bignum_subtract(factor.size.words, p256_order.words, factor.size.words, P256_WORDS);
    return factor;
}

/* A window that carries has its top bit set. So the carry lands at bit 255 at the latest. */
int p256_factor_sparse_digits(const struct p256_factor *factor, int8_t digits[P256_SPARSE_DIGITS])
{
    int count = 0, carry = 0, sign = factor->negative ? -1 : 1;
    memset(digits, 0, P256_SPARSE_DIGITS);
    for (int at = 0; at < P256_SPARSE_DIGITS;) {
        int digit = carry + p256_factor_window(factor, at, P256_SPARSE_BITS);
        if (digit % 2 == 0) {
            at++;
            continue;
        }
        carry = digit >> (P256_SPARSE_BITS - 1);
        digits[at] = (int8_t)(sign * (digit - (carry << P256_SPARSE_BITS)));
        count = at + 1;
        at += P256_SPARSE_BITS;
    }
    return count;
}
