/* Built edge cases. Each goes through every back end, among good signatures of both lengths and in
 * a lane that moves from case to case, and OpenSSL confirms what is expected of it. */
#include <criterion/criterion.h>

#include "tests/validator/crypto/extremes.h"
#include "tests/validator/crypto/subjects.h"
#include "validator/base/util.h"

static struct sample good[2][MAX_LANES], sample;
static struct verifier *verifiers[MAX_SUBJECTS];
static struct signer *signer;
static BIGNUM *number;
static size_t cases;

static void begin(void)
{
    for (size_t length = 0; length < 2; length++) {
        struct signer *other = signer_new_rsa(length ? 2048 : 1024, 3);
        for (size_t lane = 0; lane < MAX_LANES; lane++) {
            sample_start(&good[length][lane], 8);
            signer_sign(other, &good[length][lane]);
        }
        signer_free(other);
    }
    for (size_t s = 0; subject(s); s++)
        verifiers[s] = subject(s)->rsa ? verifier_new(subject(s)) : NULL;
    number = BN_new();
}

static void end(void)
{
    for (size_t s = 0; subject(s); s++)
        verifier_free(verifiers[s]);
    signer_free(signer);
    BN_free(number);
}

TestSuite(rsa, .init = begin, .fini = end);

enum judge {
    BY_BACKEND,
    BY_OPENSSL,
};

static void check(bool valid, enum judge judge)
{
    cr_assert_eq(reference_verifies(&sample.job), valid, "case %zu", cases);
    struct verify_job *jobs[MAX_LANES];
    struct sample *others = good[sample.job.signature.size > 129];
    for (size_t lane = 0; lane < MAX_LANES; lane++)
        jobs[lane] = lane == cases % MAX_LANES ? &sample.job : &others[lane].job;
    for (size_t s = 0; subject(s); s++) {
        if (!verifiers[s])
            continue;
        uint64_t before = verifier_totals(verifiers[s]).by_openssl;
        verifier_forget(verifiers[s]);
        verifier_run(verifiers[s], jobs, MAX_LANES);
        for (size_t lane = 0; lane < MAX_LANES; lane++)
            cr_expect_eq(jobs[lane]->valid, jobs[lane] != &sample.job || valid,
                         "%s, case %zu, lane %zu", subject(s)->name, cases, lane);
        cr_expect_eq(verifier_totals(verifiers[s]).by_openssl - before, judge == BY_OPENSSL,
                     "%s, case %zu", subject(s)->name, cases);
    }
    cases++;
}

static void sign_with(struct signer *next, uint8_t algorithm)
{
    signer_free(signer);
    signer = next;
    sample_start(&sample, algorithm);
    signer_sign(signer, &sample);
}

static void check_good_and_damaged(enum judge judge)
{
    check(true, judge);
    sample.data[0] ^= 1;
    check(false, judge);
}

Test(rsa, one_bad_lane_in_each_position)
{
    for (size_t i = 0; i < COUNT_OF(good) * MAX_LANES; i++) {
        sample_copy(&sample, &good[i / MAX_LANES][i % MAX_LANES]);
        sample.signature[100] ^= 1;
        check(false, BY_BACKEND);
    }
}

Test(rsa, odd_sizes)
{
    static const int sizes[] = {512,  513,  777,  1023, 1025, 1032, 1033,
                                1040, 1041, 1280, 2041, 2047, 2049, 3072};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        sign_with(signer_new_rsa(sizes[i], 65537), i % 2 ? 5 : 8);
        cr_assert_eq(BN_num_bits(signer_modulus(signer)), sizes[i]);
        check_good_and_damaged(sizes[i] <= 2048 ? BY_BACKEND : BY_OPENSSL);
    }
    sign_with(signer_new_rsa(511, 65537), 8);
    check(false, BY_OPENSSL);
}

Test(rsa, odd_exponents)
{
    static const uint64_t exponents[] = {
        3, 5, 255, 257, 65535, 0x100000001, 0x8000000000000001, UINT64_MAX,
    };
    for (size_t i = 0; i < COUNT_OF(exponents); i++) {
        sign_with(signer_new_rsa(1024, exponents[i]), 10);
        check_good_and_damaged(BY_BACKEND);
    }
}

/* With the modulus s^e - message, s is a signature whatever the key is like. */
static void sign_backwards(uint64_t exponent, bool odd_modulus)
{
    sample_start(&sample, 8);
    BIGNUM *message = sample_padded(&sample, 128), *root = seeded_number(1024 / (int)exponent);
    BN_set_bit(root, 1024 / (int)exponent - 2);
    BN_add_word(root, BN_is_odd(root) ^ BN_is_odd(message) ^ odd_modulus);
    BN_one(number);
    for (uint64_t i = 0; i < exponent; i++)
        BN_mul(number, number, root, scratch_context());
    BN_sub(number, number, message);
    sample_set_rsa(&sample, number, exponent, root);
    BN_free(message);
    BN_free(root);
}

Test(rsa, strange_keys_are_left_to_openssl)
{
    sign_backwards(3, true);
    check(true, BY_BACKEND);
    sign_backwards(3, false);
    check(false, BY_OPENSSL);
    sign_backwards(2, true);
    check_good_and_damaged(BY_OPENSSL);

    sign_with(signer_new_rsa(1024, 1), 8);
    check(false, BY_OPENSSL);

    sign_with(signer_new_rsa(1024, 3), 8);
    memmove(sample.key + 3, sample.key + 2, 128);
    sample.key[2] = 0; /* a zero before the modulus */
    sample.job.key.size++;
    check(true, BY_OPENSSL);
    memmove(sample.key + 4, sample.key + 3, 128);
    memcpy(sample.key, (uint8_t[]){0, 0, 1, 3}, 4); /* the long form of the exponent's length */
    sample.job.key.size++;
    check(true, BY_OPENSSL);
}

Test(rsa, a_signature_must_be_below_the_modulus_and_as_long)
{
    sign_with(signer_new_rsa(2041, 65537), 8);
    const BIGNUM *modulus = signer_modulus(signer);
    while (sample.signature[0] != 0) {
        sample_start(&sample, 8);
        signer_sign(signer, &sample);
    }
    check(true, BY_BACKEND);
    sample.job.signature = (struct bytes){sample.signature + 1, 255};
    check(false, BY_BACKEND);
    memmove(sample.signature + 1, sample.signature, 256);
    sample.job.signature = (struct bytes){sample.signature, 257};
    check(false, BY_BACKEND);

    BN_add(number, BN_bin2bn(sample.signature, 257, number), modulus);
    sample_set_rsa(&sample, modulus, 65537, number);
    check(false, BY_BACKEND);
    for (BN_ULONG i = 0; i < 2; i++) {
        BN_sub_word(BN_copy(number, modulus), i);
        sample_set_rsa(&sample, modulus, 65537, number);
        check(false, BY_BACKEND);
        BN_set_word(number, i);
        sample_set_rsa(&sample, modulus, 65537, number);
        check(false, BY_BACKEND);
    }
}

Test(rsa, wrong_padding)
{
    sign_with(signer_new_rsa(1024, 3), 8);
    for (int byte = 0; byte < 128; byte++) {
        BIGNUM *message = sample_padded(&sample, 128);
        int bit = 8 * byte + (127 - byte) % 8;
        (BN_is_bit_set(message, bit) ? BN_clear_bit : BN_set_bit)(message, bit);
        signer_sign_raw(signer, &sample, message);
        BN_free(message);
        check(false, BY_BACKEND);
    }
    BIGNUM *message = sample_padded(&sample, 120);
    signer_sign_raw(signer, &sample, message);
    check(false, BY_BACKEND);
    BN_lshift(message, message, 64); /* room for rubbish after the hash */
    signer_sign_raw(signer, &sample, message);
    check(false, BY_BACKEND);
    BN_free(message);

    signer_sign(signer, &sample);
    sample.job.algorithm = algorithm_find(10);
    check(false, BY_BACKEND);
}

Test(rsa, padding_takes_at_least_eight_bytes)
{
    for (int size = 93; size <= 94; size++) {
        sign_with(signer_new_rsa(8 * size, 3), 10);
        check(size == 94, BY_BACKEND);
    }
}

Test(rsa, moduli_whose_limbs_are_all_ones_or_all_zeros)
{
    /* How far the nearest prime is from a power of two, to save searching for it. */
    static const struct {
        int power, offset;
    } primes[] = {{1032, -909}, {1024, 643}, {2048, -1557}, {2047, 1919}};
    for (size_t i = 0; i < COUNT_OF(primes); i++) {
        BN_lshift(number, BN_value_one(), primes[i].power);
        (primes[i].offset > 0 ? BN_add_word : BN_sub_word)(number, abs(primes[i].offset));
        sign_with(signer_new_rsa_near(number, primes[i].offset > 0, 65537), 8);
        check_good_and_damaged(BY_BACKEND);
    }
}

/* No padded message has such a signature, so this goes straight to the kernel. With
 * n = 2^(64 words) - 1, both -1 and -2 are nearly all ones, and their cubes are -1 and -8. */
Test(rsa, the_largest_operands_carry_correctly)
{
    for (size_t s = 0; subject(s); s++) {
        const struct rsa_shape *shape = &subject(s)->rsa_shape;
        for (size_t i = 0; subject(s)->rsa && i < 4; i++) {
            size_t words = i / 2 ? 32 : 16, limbs = i / 2 ? shape->long_limbs : shape->short_limbs;
            struct rsa_task task = {.modulus.inverse = 1, .exponent = 3};
            for (size_t j = 0; j < words; j++)
                task.modulus.words[j] = task.signature[j] = task.expected[j] = UINT64_MAX;
            size_t entry_bit = 2 * limbs * shape->limb_bits % (64 * words);
            task.modulus.entry[entry_bit / 64] = UINT64_C(1) << entry_bit % 64;
            task.signature[0] -= i % 2 ? 2 : 1;
            task.expected[0] -= i % 2 ? 8 : 1;
            subject(s)->rsa((struct rsa_task *[]){&task}, 1, limbs);
            cr_expect_eq(task.outcome, OUTCOME_VALID, "%s, case %zu", subject(s)->name, i);
        }
    }
}

static BIGNUM *extreme_number(uint64_t words[RSA_MAX_WORDS], size_t count, uint64_t last_bit)
{
    bool full = seeded() % 4 == 0;
    for (size_t i = 0; i < count; i++)
        words[i] = full && seeded() % 8 ? UINT64_MAX : extreme(64);
    words[0] |= last_bit;
    words[count - 1] |= last_bit;
    return join(BN_new(), words, count, 64);
}

static struct rsa_task extreme_task(size_t limbs)
{
    static const uint64_t exponents[] = {3, 7, 17, 65537};
    struct rsa_task task = {.exponent = exponents[seeded() % COUNT_OF(exponents)]};
    BN_CTX *context = scratch_context();
    BIGNUM *modulus = extreme_number(task.modulus.words, limbs - seeded() % 2, 1);
    BIGNUM *signature = extreme_number(task.signature, limbs, 0);
    BN_mod(signature, signature, modulus, context);
    split(task.signature, limbs, 64, signature);
    BN_set_word(number, task.exponent);
    BN_mod_exp(signature, signature, number, modulus, context);
    split(task.expected, limbs, 64, signature);
    BN_lshift(number, BN_value_one(), 2 * 64 * (int)limbs);
    BN_mod(number, number, modulus, context);
    split(task.modulus.entry, limbs, 64, number);
    BN_lshift(number, BN_value_one(), 64);
    task.modulus.inverse = -BN_get_word(BN_mod_inverse(signature, modulus, number, context));
    BN_free(modulus);
    BN_free(signature);
    return task;
}

/* Whole words leave no room for a carry, and random ones almost never make it ripple. */
Test(rsa, one_lane_is_exact_on_extreme_words_of_every_length)
{
    for (size_t i = 0; i < 1000; i++) {
        size_t limbs = RSA_64_STEP * (1 + i % (RSA_MAX_WORDS / RSA_64_STEP));
        struct rsa_task task = extreme_task(limbs), wrong = task;
        wrong.expected[seeded() % limbs] ^= UINT64_C(1) << seeded() % 64;
        for (size_t s = 0; subject(s); s++) {
            if (subject(s)->lanes > 1)
                continue;
            subject(s)->rsa((struct rsa_task *[]){&task}, 1, limbs);
            subject(s)->rsa((struct rsa_task *[]){&wrong}, 1, limbs);
            if (task.outcome != OUTCOME_VALID || wrong.outcome != OUTCOME_INVALID)
                cr_assert_fail("%s, case %zu", subject(s)->name, i);
        }
    }
}
