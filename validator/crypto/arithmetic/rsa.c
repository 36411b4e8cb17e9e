/* The RSA kernel: a modular power in each lane, each with a modulus and an exponent of its own. */
#include "validator/crypto/arithmetic/kernels.h"
#include "validator/crypto/arithmetic/lanes.h"

#if FACTOR_BITS == 32
#include "validator/crypto/arithmetic/montgomery_28.h"
#else
#include "validator/crypto/arithmetic/montgomery_52.h"
#endif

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
    for (size_t i = 0; i < RING_LIMBS; i++)
        out->limbs[i] = limb_at_bit(words, RSA_MAX_WORDS, i * LIMB_BITS);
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
            ring_multiply(ring, &product, out, base);
            take(ring, out, &product, ones & begun);
        }
        if (ones & ~begun)
            take(ring, out, base, ones & ~begun);
        begun |= ones;
        if (begun)
            ring_square(ring, out, out);
    }
}

void LANES_NAME(rsa_power)(struct rsa_task *const tasks[], size_t count, size_t limbs)
{
    const struct rsa_task *filled[LANE_COUNT];
    struct ring ring = {.limbs = limbs};
    lanes exponents = lanes_splat(0);
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        filled[lane] = tasks[lane < count ? lane : 0];
        LANE(ring.inverse, lane) = filled[lane]->modulus.inverse & LIMB_MASK;
        LANE(exponents, lane) = filled[lane]->exponent;
    }
    struct number signature, base, result, expected;
    load(&ring.modulus, filled, offsetof(struct rsa_task, modulus.words));
    load(&base, filled, offsetof(struct rsa_task, modulus.entry));
    load(&signature, filled, offsetof(struct rsa_task, signature));
    load(&expected, filled, offsetof(struct rsa_task, expected));

    ring_multiply(&ring, &base, &base, &signature);
    power_but_one(&ring, &result, &base, exponents);
    /* The last factor is plain, which takes the product out of Montgomery's form. */
    ring_multiply(&ring, &result, &result, &signature);
    limbs_reduce_once(result.limbs, ring.modulus.limbs, limbs);

    lane_set valid = limbs_equal(result.limbs, expected.limbs, limbs);
    for (size_t lane = 0; lane < count; lane++)
        tasks[lane]->outcome = valid >> lane & 1 ? OUTCOME_VALID : OUTCOME_INVALID;
}
