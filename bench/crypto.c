/* Signature checks per CPU-second: each back end that this CPU can run, beside OpenSSL in the same
 * run. The subjects take turns within each round, and the figures are medians over the rounds.
 * Usage: crypto [ROUNDS] */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "bench/median.h"
#include "tests/validator/crypto/signer.h"
#include "validator/base/util.h"
#include "validator/crypto/arithmetic/backend.h"
#include "validator/crypto/openssl.h"
#include "validator/crypto/tuning.h"

enum {
    JOBS = 2048,
    DAMAGED_EVERY = 16, /* so that accepting everything does not count as right */
    WARM_UP_ROUNDS = 2,
    MAX_ROUNDS = 101,
    MAX_SUBJECTS = 1 + MAX_BACKENDS,
};

/* A key that comes once a round never earns a table. */
static const struct workload {
    const char *name;
    int rsa_bits; /* 0: P-256 */
    size_t keys, batch;
    size_t parent_every; /* one job in this many is under the first key instead */
} workloads[] = {
    {"P-256, every key different", 0, JOBS, 8}, {"P-256, every key different", 0, JOBS, 2},
    {"P-256, new zones", 0, JOBS, 12, 3},       {"P-256, new zones", 0, JOBS, 3, 3},
    {"P-256, a much-used key", 0, 1, 8},        {"P-256, a much-used key", 0, 1, 1},
    {"P-256, 16 much-used keys", 0, 16, 8},     {"RSA-2048, 64 keys", 2048, 64, 8},
    {"RSA-2048, 64 keys", 2048, 64, 3},         {"RSA-1024, 64 keys", 1024, 64, 8},
};

static struct sample samples[JOBS];
static struct verify_job *jobs[JOBS];
static struct openssl_key *parsed[JOBS];

static uint64_t cpu_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static bool is_damaged(size_t index)
{
    return index % DAMAGED_EVERY == index / DAMAGED_EVERY % DAMAGED_EVERY;
}

static size_t key_of(const struct workload *workload, size_t job)
{
    return workload->parent_every && job % workload->parent_every == 0 ? 0 : job % workload->keys;
}

static void make_jobs(const struct workload *workload)
{
    static struct signer *signers[JOBS];
    for (size_t i = 0; i < JOBS; i++) {
        size_t key = key_of(workload, i);
        if (key == i)
            signers[i] =
                workload->rsa_bits ? signer_new_rsa(workload->rsa_bits, 65537) : signer_new_p256();
        sample_start(&samples[i], workload->rsa_bits ? 8 : 13);
        signer_sign(signers[key], &samples[i]);
        samples[i].data[0] ^= is_damaged(i);
        jobs[i] = &samples[i].job;
        parsed[i] = key == i ? openssl_key_new(jobs[i]->algorithm, jobs[i]->key) : NULL;
    }
    for (size_t i = 0; i < JOBS; i++)
        if (key_of(workload, i) == i)
            signer_free(signers[i]);
}

/* Right verdicts per second. Without a verifier it is OpenSSL at its best: every key is parsed
 * beforehand, and no memo is kept. */
static double measure(const struct workload *workload, struct verifier *verifier, size_t *wrong)
{
    for (size_t i = 0; i < JOBS; i++)
        jobs[i]->valid = is_damaged(i);
    if (verifier)
        verifier_forget(verifier);
    uint64_t start = cpu_nanoseconds();
    for (size_t i = 0; verifier && i < JOBS; i += workload->batch)
        verifier_run(verifier, jobs + i, MIN(workload->batch, JOBS - i));
    for (size_t i = 0; !verifier && i < JOBS; i++)
        jobs[i]->valid =
            openssl_key_verifies(parsed[key_of(workload, i)], jobs[i]->data, jobs[i]->signature);
    double elapsed = (double)(cpu_nanoseconds() - start) / 1e9;
    size_t right = 0;
    for (size_t i = 0; i < JOBS; i++)
        right += jobs[i]->valid != is_damaged(i);
    *wrong += JOBS - right;
    return (double)right / elapsed;
}

/* Returns how many verdicts were wrong. */
static size_t run(const struct workload *workload, const struct backend *const backends[],
                  size_t subjects, size_t rounds)
{
    struct verifier *verifiers[MAX_SUBJECTS] = {0};
    double rates[MAX_SUBJECTS][MAX_ROUNDS], ratios[MAX_SUBJECTS][MAX_ROUNDS];
    size_t wrong = 0;
    make_jobs(workload);
    for (size_t i = 1; i < subjects; i++) {
        verifiers[i] = verifier_new(backends[i]);
        for (int round = 0; round < WARM_UP_ROUNDS; round++)
            measure(workload, verifiers[i], &wrong);
    }
    for (size_t round = 0; round < rounds; round++) {
        for (size_t i = 0; i < subjects; i++) {
            rates[i][round] = measure(workload, verifiers[i], &wrong);
            ratios[i][round] = rates[i][round] / rates[0][round];
        }
    }
    printf("| %s | %zu |", workload->name, workload->batch);
    for (size_t i = 0; i < subjects; i++) {
        printf(" %.1fk/s (%.1fx) |", median(rates[i], rounds) / 1e3, median(ratios[i], rounds));
        verifier_free(verifiers[i]);
    }
    putchar('\n');
    for (size_t i = 0; i < workload->keys; i++)
        openssl_key_free(parsed[i]);
    return wrong;
}

int main(int argc, char *argv[])
{
    size_t rounds = argc > 1 ? strtoul(argv[1], NULL, 10) : 9;
    if (argc > 2 || rounds < 1 || rounds > MAX_ROUNDS) {
        fprintf(stderr, "Usage: crypto [ROUNDS, from 1 to %d]\n", MAX_ROUNDS);
        return EXIT_FAILURE;
    }
    const struct backend *backends[MAX_SUBJECTS] = {NULL};
    size_t subjects = 1, wrong = 0;
    struct backend tuned[MAX_SUBJECTS];
    for (; backend_available(subjects - 1); subjects++) {
        tuned[subjects] = backend_tuned(backend_available(subjects - 1), cpu_nanoseconds);
        backends[subjects] = &tuned[subjects];
    }
    printf("| work | batch |");
    for (size_t i = 0; i < subjects; i++)
        printf(" %s |", backend_name(backends[i]));
    printf("\n| --- | --- |");
    for (size_t i = 0; i < subjects; i++)
        printf(" --- |");
    putchar('\n');
    for (size_t i = 0; i < COUNT_OF(workloads); i++)
        wrong += run(&workloads[i], backends, subjects, rounds);
    if (wrong > 0)
        fprintf(stderr, "%zu verdicts were wrong\n", wrong);
    return wrong > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
