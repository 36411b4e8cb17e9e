/* Built edge cases. Each goes through every kernel, among good signatures and in a lane that moves
 * from case to case, and OpenSSL confirms what is expected of it. */
#include <criterion/criterion.h>

#include "tests/validator/crypto/subjects.h"
#include "validator/base/util.h"
#include "validator/crypto/p256/batch.h"
#include "validator/crypto/p256/hot_keys.h"

static const EC_GROUP *group;
static const BIGNUM *order, *prime;
static BN_CTX *context;
static EC_POINT *point, *key;
static struct sample good[MAX_LANES], sample;

/* The second of each subject has tables: for the good signatures' key, and for the cases' keys. */
static struct p256_batcher *batchers[MAX_SUBJECTS][2];
static struct table_store *stores[2];
static struct verifier_totals totals;
static struct verifier *verifier;
static size_t cases, tables;

static void begin(void)
{
    group = p256_group();
    order = EC_GROUP_get0_order(group);
    prime = EC_GROUP_get0_field(group);
    context = scratch_context();
    BN_CTX_start(context);
    point = EC_POINT_new(group);
    key = EC_POINT_new(group);
    struct signer *signer = signer_new_p256();
    for (size_t i = 0; i < MAX_LANES; i++) {
        sample_start(&good[i], 13);
        signer_sign(signer, &good[i]);
    }
    signer_free(signer);
    for (size_t tabled = 0; tabled < 2; tabled++) {
        stores[tabled] = table_store_new(TABLE_STORE_PLACES);
        for (size_t s = 0; subject(s); s++)
            batchers[s][tabled] = p256_batcher_new(subject(s), stores[tabled], &totals);
    }
    verifier = verifier_new(backend_for_cpu());
}

static void end(void)
{
    for (size_t s = 0; subject(s); s++) {
        p256_batcher_free(batchers[s][0]);
        p256_batcher_free(batchers[s][1]);
    }
    table_store_free(stores[0]);
    table_store_free(stores[1]);
    verifier_free(verifier);
    EC_POINT_free(point);
    EC_POINT_free(key);
    BN_CTX_end(context);
}

TestSuite(p256, .init = begin, .fini = end);

static BIGNUM *copy(const BIGNUM *number)
{
    return BN_copy(BN_CTX_get(context), number);
}

static BIGNUM *keep(BIGNUM *number)
{
    BIGNUM *kept = copy(number);
    BN_free(number);
    return kept;
}

static BIGNUM *hex(const char *text)
{
    BIGNUM *number = BN_CTX_get(context);
    BN_hex2bn(&number, text);
    return number;
}

static BIGNUM *two_to_256(void)
{
    BIGNUM *number = BN_CTX_get(context);
    BN_set_bit(number, 256);
    return number;
}

static BIGNUM *plus(const BIGNUM *a, const BIGNUM *b)
{
    BIGNUM *sum = BN_CTX_get(context);
    BN_add(sum, a, b);
    return sum;
}

static BIGNUM *minus(const BIGNUM *a, const BIGNUM *b)
{
    BIGNUM *difference = BN_CTX_get(context);
    BN_mod_sub(difference, a, b, order, context);
    return difference;
}

static BIGNUM *over(const BIGNUM *a, const BIGNUM *b)
{
    BIGNUM *quotient = BN_mod_inverse(BN_CTX_get(context), b, order, context);
    BN_mod_mul(quotient, quotient, a, order, context);
    return quotient;
}

static BIGNUM *x_of(const EC_POINT *of)
{
    BIGNUM *x = BN_CTX_get(context);
    EC_POINT_get_affine_coordinates(group, of, x, NULL, context);
    return x;
}

/* Moves to the first point whose x is `x`, x + step, x + 2 step and so on. */
static void find_point(EC_POINT *out, BIGNUM *x, const char *step)
{
    while (!EC_POINT_set_compressed_coordinates(group, out, x, 0, context))
        x = plus(x, hex(step));
}

static void teach(const struct sample *from)
{
    struct verify_job job = from->job;
    job.valid = true;
    for (size_t i = 0; i < HOT_KEY_USES + P256_TABLE_ROWS; i++)
        p256_batcher_learn(batchers[0][1], (struct verify_job *[]){&job}, 1);
}

static void give_table(const struct sample *to)
{
    if (tables++ == 0)
        teach(&good[0]);
    teach(to);
}

static void check_kernel(size_t s, bool tabled, struct verify_job *const jobs[],
                         enum outcome expected)
{
    enum outcome outcomes[MAX_LANES];
    p256_batcher_run(batchers[s][tabled], jobs, MAX_LANES, outcomes);
    for (size_t lane = 0; lane < MAX_LANES; lane++)
        cr_expect_eq(outcomes[lane], jobs[lane] == &sample.job ? expected : OUTCOME_VALID,
                     "%s, table %d, case %zu, lane %zu", subject(s)->name, tabled, cases, lane);
}

/* `outcome` is what the kernels should say, and `valid` what the verifier should in the end. */
static void check(enum outcome outcome, bool valid)
{
    cr_assert_eq(reference_verifies(&sample.job), valid, "case %zu", cases);
    struct verify_job *jobs[MAX_LANES];
    for (size_t lane = 0; lane < MAX_LANES; lane++)
        jobs[lane] = lane == cases % MAX_LANES ? &sample.job : &good[lane].job;
    for (size_t s = 0; subject(s); s++) {
        if (subject(s)->p256_any_key)
            check_kernel(s, false, jobs, outcome);
        if (tables > 0)
            check_kernel(s, true, jobs, outcome);
    }
    verifier_forget(verifier);
    verifier_run(verifier, jobs, MAX_LANES);
    cr_expect_eq(sample.job.valid, valid, "case %zu", cases);
    cases++;
}

static void check_decided(bool valid)
{
    check(valid ? OUTCOME_VALID : OUTCOME_INVALID, valid);
}

/* The key that makes (r, s) lead to `point`: (s * point - hash * G) / r. */
static void aim_at_point(const BIGNUM *r, const BIGNUM *s)
{
    BIGNUM *hash = keep(sample_hash(&sample));
    EC_POINT_mul(group, key, over(minus(hex("0"), hash), r), point, over(s, r), context);
    sample_set_point(&sample, key);
    sample_set_pair(&sample, r, s);
    give_table(&sample);
}

/* Makes the verifier add u1 * G to `start` * G. */
static void aim_at_sum(const BIGNUM *u1, const BIGNUM *start)
{
    sample_start(&sample, 13);
    EC_POINT_mul(group, point, plus(u1, start), NULL, NULL, context);
    BIGNUM *r = EC_POINT_is_at_infinity(group, point) ? hex("1234") : x_of(point);
    aim_at_point(r, over(keep(sample_hash(&sample)), u1));
}

Test(p256, one_bad_lane_in_each_position)
{
    give_table(&good[0]);
    for (size_t lane = 0; lane < MAX_LANES; lane++) {
        sample_copy(&sample, &good[lane]);
        sample.signature[8 * lane + 7] ^= 1;
        check_decided(false);
    }
}

Test(p256, r_and_s_must_be_in_range)
{
    BIGNUM *r = hex("1"), *s = hex("1");
    find_point(point, r, "1");
    r = x_of(point);
    sample_start(&sample, 13);
    aim_at_point(r, s);
    check_decided(true);
    sample_set_pair(&sample, r, minus(order, s));
    check_decided(true);
    const BIGNUM *zero = hex("0"), *largest = plus(two_to_256(), hex("-1"));
    const BIGNUM *pairs[][2] = {
        {plus(r, order), s}, {r, plus(s, order)}, {zero, s},    {r, zero},    {zero, zero},
        {order, s},          {r, order},          {largest, s}, {r, largest},
    };
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        sample_set_pair(&sample, pairs[i][0], pairs[i][1]);
        check_decided(false);
    }
}

Test(p256, an_x_above_the_order_is_reduced)
{
    BIGNUM *starts[] = {plus(order, hex("1")), plus(prime, hex("-1")), plus(order, hex("-1"))};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        find_point(point, starts[i], i == 0 ? "1" : "-1");
        sample_start(&sample, 13);
        BIGNUM *x = x_of(point), *s = keep(seeded_number(255));
        aim_at_point(minus(x, hex("0")), s);
        check_decided(true);
        sample_set_pair(&sample, x, s);
        check_decided(BN_cmp(x, order) < 0);
    }
}

Test(p256, but_r_plus_the_order_does_not_wrap_around)
{
    const BIGNUM *wraps[] = {prime, two_to_256()};
    find_point(point, hex("1"), "1");
    for (size_t i = 0; i < COUNT_OF(wraps); i++) {
        sample_start(&sample, 13);
        aim_at_point(minus(plus(x_of(point), wraps[i]), order), keep(seeded_number(255)));
        check_decided(false);
    }
}

/* u1 is made of small digits, so none carries. Before one row's digit is added, the sum is
 * made equal to that digit's point, or opposite to it, which also passes through infinity. */
Test(p256, a_sum_that_meets_equal_or_opposite_points_goes_to_openssl)
{
    enum {
        BITS = P256_GENERATOR_BITS,
        LAST = P256_DIGITS(BITS) - 1,
    };
    BIGNUM *u1 = hex("1");
    for (int row = 0; row < LAST; row++) {
        BN_lshift(u1, u1, BITS);
        BN_add_word(u1, 1 + seeded() % (1 << (BITS - 1)));
    }
    static const int rows[] = {0, 13, LAST};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        BIGNUM *below = copy(u1), *through = copy(u1);
        BN_mask_bits(below, BITS * rows[i]);
        BN_mask_bits(through, BITS * (rows[i] + 1));
        aim_at_sum(u1, minus(minus(through, below), below));
        check(OUTCOME_OPEN, true);
        aim_at_sum(u1, minus(order, through));
        check(OUTCOME_OPEN, rows[i] != LAST);
    }
}

Test(p256, factors_with_extreme_digits)
{
    BIGNUM *factors[] = {
        hex("1"),
        hex("-1"),
        hex("100000000000000000000000000000000000000000000000000000000000000"),
        hex("7fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"),
        hex("8000000000000000000000000000000000000000000000000000000000000000"),
        hex("7f80808080808080808080808080808080808080808080808080808080808081"),
        hex("7888888888888888888888888888888888888888888888888888888888888888"),
        hex("4210842108421084210842108421084210842108421084210842108421084210"),
        hex("1002004008010020040080100200400801002004008010020040080100200400"),
    };
    for (size_t i = 0; i < COUNT_OF(factors); i++) {
        BIGNUM *factor = minus(factors[i], order);
        aim_at_sum(factor, keep(seeded_number(255)));
        check_decided(true);
        aim_at_point(x_of(point), over(x_of(point), factor));
        check_decided(true);
    }
}

/* The only signatures that can be made for a key without its secret are those of a hash of our
 * choosing, so these go straight to the kernel: 0 * G + 1 * key has the key's own x. */
static void check_key(const struct backend *backend, const uint8_t bytes[64], enum outcome expected)
{
    struct p256_task task = {.key = p256_pair_load(bytes), .u2.size = {{1}}};
    task.candidates = task.key;
    backend->p256_any_key((struct p256_task *[]){&task}, 1, p256_generator_table());
    cr_expect_eq(task.outcome, expected, "%s", backend->name);
}

Test(p256, a_key_off_the_curve_is_refused_though_the_sum_comes_out_right)
{
    for (size_t s = 0; subject(s); s++) {
        if (!subject(s)->p256_any_key)
            continue;
        sample_copy(&sample, &good[0]);
        check_key(subject(s), sample.key, OUTCOME_VALID);
        sample.key[63] ^= 1;
        check_key(subject(s), sample.key, OUTCOME_INVALID);
        check_key(subject(s), (uint8_t[64]){0}, OUTCOME_INVALID);
    }
    check_decided(false);
    memset(sample.key, 0, 64);
    check_decided(false);
}

static void fail_if_called(struct p256_task *const tasks[], size_t count,
                           const struct p256_table *generator)
{
    (void)tasks;
    (void)generator;
    cr_assert_fail("%zu tasks reached the kernel", count);
}

Test(p256, a_coordinate_not_below_the_prime_never_reaches_a_kernel)
{
    struct backend strict = {"strict", MAX_LANES, fail_if_called, fail_if_called};
    struct p256_batcher *batcher = p256_batcher_new(&strict, stores[0], &totals);
    find_point(key, hex("0"), "1");
    for (size_t at = 0; at <= P256_SIZE; at += P256_SIZE) {
        sample_copy(&sample, &good[0]);
        sample_set_point(&sample, key);
        BN_bn2binpad(plus(x_of(key), prime), sample.key + at, P256_SIZE);
        enum outcome outcomes[2];
        p256_batcher_run(batcher, (struct verify_job *[]){&sample.job, &sample.job}, 2, outcomes);
        cr_expect_eq(outcomes[0], OUTCOME_INVALID);
        check_decided(false);
    }
    p256_batcher_free(batcher);
}
