/* The RSA kernel: a modular power in each lane, each with a modulus and an exponent of its own. */
#include "validator/crypto/arithmetic/kernels.h"
#include "validator/crypto/arithmetic/limbs.h"

_Static_assert((int)RSA_LIMB_BITS == (int)LIMB_BITS, "the tasks' constants depend on the limbs");

struct number {
    lanes limbs[RSA_LONG_LIMBS];
};

struct ring {
    struct number modulus;
    lanes inverse;
    size_t limbs;
};

/* a * b / R, where R = 2 ^ (52 * limbs) is at least four times the modulus. So inputs below twice
 * the modulus give a result that is too. A limb of the sum takes at most 4 * 40 halves of products
 * before it is carried, which fits in 60 bits. `out` may be an input. */
static void multiply(const struct ring *ring, struct number *out, const struct number *a,
                     const struct number *b)
{
    const lanes *x = a->limbs, *n = ring->modulus.limbs, zero = lanes_splat(0);
    const size_t count = ring->limbs;
    struct number sum = {0};
    for (size_t i = 0; i < count; i++) {
        lanes y = b->limbs[i];
        lanes lowest = lanes_add_low(sum.limbs[0], x[0], y);
        lanes m = lanes_add_low(zero, lowest, ring->inverse);
        sum.limbs[1] += lanes_add_low(lowest, n[0], m) >> LIMB_BITS;
        lanes last_x = x[0], last_n = n[0];
        UNROLLED
        for (size_t j = 1; j < count; j++) {
            lanes limb = lanes_add_low(lanes_add_high(sum.limbs[j], last_x, y), x[j], y);
            limb = lanes_add_low(lanes_add_high(limb, last_n, m), n[j], m);
            last_x = x[j];
            last_n = n[j];
            sum.limbs[j - 1] = limb;
        }
        sum.limbs[count - 1] = lanes_add_high(lanes_add_high(zero, last_x, y), last_n, m);
    }
    limbs_carry(sum.limbs, count);
    *out = sum;
}

static void take(const struct ring *ring, struct number *out, const struct number *in,
                 lane_set where)
{
    for (size_t i = 0; i < ring->limbs; i++)
        out->limbs[i] = lanes_select(where, in->limbs[i], out->limbs[i]);
}

/* Loads the array of words that lies at `offset` in each task. */
static void load(struct number *out, const struct rsa_task *const tasks[LANE_COUNT], size_t offset)
{
    lanes words[RSA_MAX_WORDS];
    for (size_t at = 0; at < RSA_MAX_WORDS; at += ROW_WORDS) {
        const uint64_t *rows[LANE_COUNT];
        for (int lane = 0; lane < LANE_COUNT; lane++)
            rows[lane] = (const uint64_t *)((const char *)tasks[lane] + offset) + at;
        lanes_load_rows(words + at, rows);
    }
    for (size_t i = 0; i < RSA_LONG_LIMBS; i++)
        out->limbs[i] = limb_of_words(words, RSA_MAX_WORDS, i);
}

/* base ^ (exponent - 1), both in Montgomery's form. A lane joins in at its exponent's top bit. */
static void power_but_one(const struct ring *ring, struct number *out, const struct number *base,
                          lanes exponents)
{
    struct number product;
    lane_set begun = 0;
    *out = *base;
    for (int bit = 63; bit >= 1; bit--) {
        lane_set ones = lanes_equal(exponents >> bit & 1, lanes_splat(1));
        if (ones & begun) {
            multiply(ring, &product, out, base);
            take(ring, out, &product, ones & begun);
        }
        if (ones & ~begun)
            take(ring, out, base, ones & ~begun);
        begun |= ones;
        if (begun)
            multiply(ring, out, out, out);
    }
}

void LANES_NAME(rsa_power)(struct rsa_task *const tasks[], size_t count, size_t limbs)
{
    const struct rsa_task *filled[LANE_COUNT];
    struct ring ring = {.limbs = limbs};
    lanes exponents = lanes_splat(0);
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        filled[lane] = tasks[lane < count ? lane : 0];
        LANE(ring.inverse, lane) = filled[lane]->modulus.inverse;
        LANE(exponents, lane) = filled[lane]->exponent;
    }
    struct number signature, base, result, expected;
    load(&ring.modulus, filled, offsetof(struct rsa_task, modulus.words));
    load(&base, filled, offsetof(struct rsa_task, modulus.entry));
    load(&signature, filled, offsetof(struct rsa_task, signature));
    load(&expected, filled, offsetof(struct rsa_task, expected));

    multiply(&ring, &base, &base, &signature);
    power_but_one(&ring, &result, &base, exponents);
    /* The last factor is plain, which takes the product out of Montgomery's form. */
    multiply(&ring, &result, &result, &signature);
    limbs_reduce_once(result.limbs, ring.modulus.limbs, limbs);

    lane_set valid = limbs_equal(result.limbs, expected.limbs, limbs);
    for (size_t lane = 0; lane < count; lane++)
        tasks[lane]->outcome = valid >> lane & 1 ? OUTCOME_VALID : OUTCOME_INVALID;
}
