/* The RSA kernel for one lane, in whole words.
 *
 * Montgomery's product is (a b + m n) / R, where R = 2 ^ (64 * limbs) is above the modulus n, and m
 * is below R. Factors below R thus give less than R + n. If that reaches R, n is subtracted, so
 * every number here is below R, though perhaps not below n. */
#include "validator/crypto/arithmetic/kernels.h"
#include "validator/crypto/arithmetic/products.h"

_Static_assert(LANE_COUNT == 1, "words are taken for lanes here");
_Static_assert((int)WINDOW_WORDS == RSA_64_STEP, "windows must be whole");

/* Adds x times the window's worth of factors to `sum`, for the words of x from `first` on. */
LANES_INLINE void add_rows(struct window *window, uint64_t *sum, const uint64_t *x, size_t first,
                           size_t end, const uint64_t factors[WINDOW_WORDS])
{
    for (size_t i = first; i < end; i++)
        sum[i] = window_add_row(window, factors, WINDOW_WORDS, x[i], sum[i]);
}

LANES_INLINE void store_window(uint64_t *out, const struct window *window)
{
    UNROLLED
    for (int i = 0; i < WINDOW_WORDS; i++)
        out[i] = window->words[i];
}

/* Divides by R, by adding the multiple of the modulus that clears the lower half of `wide`. */
static void reduce(uint64_t *out, uint64_t *wide, const struct rsa_modulus *modulus, size_t limbs)
{
    const uint64_t *n = modulus->words;
    bool carry = false;
    for (uint64_t *sum = wide; sum < wide + limbs; sum += WINDOW_WORDS) {
        uint64_t m[WINDOW_WORDS];
        struct window window = {{sum[0], sum[1], sum[2], sum[3], sum[4], sum[5], sum[6], sum[7]}};
        for (int i = 0; i < WINDOW_WORDS; i++) {
            m[i] = window.words[0] * modulus->inverse;
            (void)window_add_row(&window, n, WINDOW_WORDS, m[i], 0);
        }
        add_rows(&window, sum, n, WINDOW_WORDS, limbs, m);
        carry = words_add_eight(window.words, sum + limbs, carry);
        store_window(sum + limbs, &window);
    }
    if (carry)
        bignum_subtract(out, wide + limbs, n, limbs);
    else
        memcpy(out, wide + limbs, limbs * sizeof *out);
}

/* `out` may be an input, here and in the next. */
static void multiply(uint64_t *out, const uint64_t *a, const uint64_t *b,
                     const struct rsa_modulus *modulus, size_t limbs)
{
    uint64_t wide[2 * RSA_MAX_WORDS] = {0};
    for (size_t at = 0; at < limbs; at += WINDOW_WORDS) {
        struct window window = {0};
        add_rows(&window, wide + at, a, 0, limbs, b + at);
        store_window(wide + at + limbs, &window);
    }
    reduce(out, wide, modulus, limbs);
}

/* Doubles `wide` and adds each word's square. The whole is a square, so nothing is left over. */
static void add_diagonal(uint64_t *wide, const uint64_t *a, size_t limbs)
{
    uint64_t shifted_out = 0;
    bool carry = false;
    for (size_t at = 0; at < limbs; at += WINDOW_WORDS / 2, wide += WINDOW_WORDS) {
        struct window window;
        UNROLLED
        for (int i = 0; i < WINDOW_WORDS; i++) {
            uint64_t word = wide[i];
            wide[i] = word << 1 | shifted_out;
            shifted_out = word >> 63;
        }
        UNROLLED
        for (size_t i = 0; i < WINDOW_WORDS / 2; i++)
            window.words[2 * i] = word_multiply(a[at + i], a[at + i], &window.words[2 * i + 1]);
        carry = words_add_eight(window.words, wide, carry);
        store_window(wide, &window);
    }
}

/* Each word is multiplied only by those below it, so the first rows of a window are short. */
static void square(uint64_t *out, const uint64_t *a, const struct rsa_modulus *modulus,
                   size_t limbs)
{
    uint64_t wide[2 * RSA_MAX_WORDS];
    memset(wide, 0, RSA_MAX_WORDS * sizeof *wide);
    for (size_t at = 0; at < limbs; at += WINDOW_WORDS) {
        struct window window = {0};
        const uint64_t *y = a + at;
        uint64_t *sum = wide + 2 * at;
        sum[1] = window_add_row(&window, y, 1, y[1], sum[1]);
        sum[2] = window_add_row(&window, y, 2, y[2], sum[2]);
        sum[3] = window_add_row(&window, y, 3, y[3], sum[3]);
        sum[4] = window_add_row(&window, y, 4, y[4], sum[4]);
        sum[5] = window_add_row(&window, y, 5, y[5], sum[5]);
        sum[6] = window_add_row(&window, y, 6, y[6], sum[6]);
        sum[7] = window_add_row(&window, y, 7, y[7], sum[7]);
        add_rows(&window, sum, y, WINDOW_WORDS, limbs - at, y);
        store_window(wide + at + limbs, &window);
    }
    add_diagonal(wide, a, limbs);
    reduce(out, wide, modulus, limbs);
}

static bool verifies(const struct rsa_task *task, size_t limbs)
{
    const struct rsa_modulus *modulus = &task->modulus;
    uint64_t base[RSA_MAX_WORDS], power[RSA_MAX_WORDS];
    multiply(base, modulus->entry, task->signature, modulus, limbs);
    memcpy(power, base, limbs * sizeof *base);
    for (int bit = 62 - __builtin_clzll(task->exponent); bit >= 0; bit--) {
        square(power, power, modulus, limbs);
        if (bit > 0 && task->exponent >> bit & 1)
            multiply(power, power, base, modulus, limbs);
    }
    /* The last factor is plain, which takes the product out of Montgomery's form. It is also below
     * n, so the product is below 2n. */
    multiply(power, power, task->signature, modulus, limbs);
    if (!bignum_below(power, modulus->words, limbs))
        bignum_subtract(power, power, modulus->words, limbs);
    return memcmp(power, task->expected, limbs * sizeof *power) == 0;
}

void LANES_NAME(rsa_power)(struct rsa_task *const tasks[], size_t count, size_t limbs)
{
    for (size_t i = 0; i < count; i++)
        tasks[i]->outcome = verifies(tasks[i], limbs) ? OUTCOME_VALID : OUTCOME_INVALID;
}
