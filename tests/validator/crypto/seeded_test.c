/* Every back end against OpenSSL, on seeded signatures of which about half are damaged.
 * SIGWARD_CRYPTO_CASES sets how many each test runs, and SIGWARD_CRYPTO_SEED which. */
#include <criterion/criterion.h>

#include "tests/validator/crypto/subjects.h"
#include "validator/base/util.h"
#include "validator/crypto/key_cache.h"

enum {
    SIGNERS = 8,
    CASES_PER_RENEWAL = 8192, /* of all signers and verifiers, so that tables get built afresh */
};

static struct signer *signers[SIGNERS];

static uint64_t setting(const char *name, uint64_t fallback)
{
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : fallback;
}

static void flip_bit(uint8_t *bytes, size_t size)
{
    bytes[seeded() % size] ^= 1 << seeded() % 8;
}

static void damage(struct sample *sample)
{
    struct verify_job *job = &sample->job;
    size_t at = seeded() % job->signature.size;
    switch (seeded() % 16) {
    case 0:
        job->signature.size += seeded() % 2 ? 1 : -1;
        break;
    case 1:
        job->key.size += seeded() % 2 ? 1 : -1;
        break;
    case 2 ... 3:
        memset(sample->signature + at, seeded() % 2 ? 0xff : 0,
               1 + seeded() % (job->signature.size - at));
        break;
    case 4 ... 5:
        flip_bit(sample->key, job->key.size);
        break;
    case 6 ... 9:
        flip_bit(sample->data, job->data.size);
        break;
    default:
        flip_bit(sample->signature, job->signature.size);
    }
}

/* Returns how many are valid. */
static size_t compare_batch(struct verifier *const verifiers[], struct key_cache *reference,
                            struct verify_job *const jobs[], size_t count, size_t first)
{
    bool expected[VERIFIER_MAX_BATCH];
    size_t valid = 0;
    for (size_t i = 0; i < count; i++)
        valid += expected[i] = key_cache_verifies(reference, jobs[i]);
    for (size_t s = 0; subject(s); s++) {
        for (size_t i = 0; i < count; i++)
            jobs[i]->valid = !expected[i];
        verifier_run(verifiers[s], jobs, count);
        for (size_t i = 0; i < count; i++)
            if (jobs[i]->valid != expected[i])
                cr_assert_fail("%s, case %zu: wrongly %s", subject(s)->name, first + i,
                               expected[i] ? "refused" : "accepted");
    }
    return valid;
}

struct family_under_test {
    const char *name;
    struct signer *(*new_signer)(void);
    void (*make)(struct sample *sample, size_t batch);
};

/* Adds to each subject's totals. Returns how many were valid. */
static size_t compare_stretch(const struct family_under_test *family, size_t first, size_t end,
                              struct verifier_totals totals[])
{
    static struct sample samples[VERIFIER_MAX_BATCH];
    struct key_cache *reference = calloc(1, sizeof *reference);
    struct verifier *verifiers[MAX_SUBJECTS] = {0};
    for (size_t s = 0; subject(s); s++)
        verifiers[s] = verifier_new(subject(s));
    for (size_t i = 0; i < SIGNERS; i++)
        signers[i] = family->new_signer();
    size_t valid = 0;
    for (size_t batch = 0, count; first < end; first += count, batch++) {
        struct verify_job *jobs[VERIFIER_MAX_BATCH];
        count = batch % 4 == 0 ? 1 + seeded() % VERIFIER_MAX_BATCH : VERIFIER_MAX_BATCH;
        count = MIN(count, end - first);
        for (size_t i = 0; i < count; i++) {
            family->make(&samples[i], batch);
            if (seeded() % 2)
                damage(&samples[i]);
            jobs[i] = &samples[i].job;
        }
        valid += compare_batch(verifiers, reference, jobs, count, first);
    }
    for (size_t s = 0; subject(s); s++) {
        totals[s].by_backend += verifier_totals(verifiers[s]).by_backend;
        totals[s].by_table += verifier_totals(verifiers[s]).by_table;
        verifier_free(verifiers[s]);
    }
    for (size_t i = 0; i < SIGNERS; i++)
        signer_free(signers[i]);
    key_cache_free(reference);
    free(reference);
    return valid;
}

static size_t compare(const struct family_under_test *family, struct verifier_totals totals[])
{
    size_t cases = MAX(setting("SIGWARD_CRYPTO_CASES", 0), 1500), valid = 0;
    seed_set(setting("SIGWARD_CRYPTO_SEED", 1));
    for (size_t at = 0; at < cases; at += CASES_PER_RENEWAL)
        valid += compare_stretch(family, at, MIN(cases, at + CASES_PER_RENEWAL), totals);
    cr_expect(valid > cases / 3 && valid < cases * 2 / 3);
    for (size_t s = 0; subject(s); s++)
        cr_log_info("%s, %s: %zu cases, %zu valid, %zu decided by the back end, %zu with a table",
                    family->name, subject(s)->name, cases, valid, (size_t)totals[s].by_backend,
                    (size_t)totals[s].by_table);
    return cases;
}

/* One key earns a table soon and the others in time. Every third batch has new keys mixed in. */
static void make_p256(struct sample *sample, size_t batch)
{
    struct signer *stranger = batch % 3 == 0 && seeded() % 4 != 0 ? signer_new_p256() : NULL;
    sample_start(sample, 13);
    signer_sign(stranger ?: signers[seeded() % 8 ? 0 : seeded() % SIGNERS], sample);
    signer_free(stranger);
}

Test(seeded, p256_agrees_with_openssl)
{
    struct verifier_totals totals[MAX_SUBJECTS] = {0};
    size_t cases =
        compare(&(struct family_under_test){"P-256", signer_new_p256, make_p256}, totals);
    for (size_t s = 0; subject(s); s++) {
        cr_expect_gt(totals[s].by_table, cases / 10, "%s", subject(s)->name);
        if (subject(s)->p256_any_key)
            cr_expect_gt(totals[s].by_backend, cases * 9 / 10, "%s", subject(s)->name);
    }
}

static struct signer *new_rsa_signer(void)
{
    static const uint64_t exponents[] = {3, 17, 65537, 65537, 65537, 65539};
    int sizes[] = {1024, 2048, 512 + (int)(seeded() % 1537)};
    int bits = sizes[seeded() % COUNT_OF(sizes)];
    return signer_new_rsa(bits, exponents[seeded() % COUNT_OF(exponents)]);
}

static void make_rsa(struct sample *sample, size_t batch)
{
    (void)batch;
    static const uint8_t algorithms[] = {5, 7, 8, 8, 10};
    sample_start(sample, algorithms[seeded() % COUNT_OF(algorithms)]);
    signer_sign(signers[seeded() % SIGNERS], sample);
}

Test(seeded, rsa_agrees_with_openssl)
{
    struct verifier_totals totals[MAX_SUBJECTS] = {0};
    size_t cases = compare(&(struct family_under_test){"RSA", new_rsa_signer, make_rsa}, totals);
    for (size_t s = 0; subject(s); s++)
        if (subject(s)->rsa)
            cr_expect_gt(totals[s].by_backend, cases * 8 / 10, "%s", subject(s)->name);
}
