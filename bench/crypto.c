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

enum {
    JOBS = 2048,
    DAMAGED_EVERY = 16, /* so that accepting everything does not count as right */
    WARM_UP_ROUNDS = 2,
    MAX_ROUNDS = 101,
    MAX_SUBJECTS = 3,
};

/* A key that comes once a round never earns a table. */
static const struct workload {
    const char *name;
    int rsa_bits; /* 0: P-256 */
    size_t keys, batch;
} workloads[] = {
    {"P-256, every key different", 0, JOBS, 8}, {"P-256, every key different", 0, JOBS, 2},
    {"P-256, a much-used key", 0, 1, 8},        {"P-256, a much-used key", 0, 1, 1},
    {"P-256, 16 much-used keys", 0, 16, 8},     {"RSA-2048, 64 keys", 2048, 64, 8},
    {"RSA-2048, 64 keys", 2048, 64, 2},         {"RSA-1024, 64 keys", 1024, 64, 8},
};

static struct sample samples[JOBS];
static struct verify_job *jobs[JOBS];
static struct openssl_key *parsed[JOBS];

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static bool is_damaged(size_t index)
{
    return index % DAMAGED_EVERY == index / DAMAGED_EVERY % DAMAGED_EVERY;
}

static void make_jobs(const struct workload *workload)
{
    for (size_t key = 0; key < workload->keys; key++) {
        struct signer *signer =
            workload->rsa_bits ? signer_new_rsa(workload->rsa_bits, 65537) : signer_new_p256();
        for (size_t i = key; i < JOBS; i += workload->keys) {
            sample_start(&samples[i], workload->rsa_bits ? 8 : 13);
            signer_sign(signer, &samples[i]);
            samples[i].data[0] ^= is_damaged(i);
            jobs[i] = &samples[i].job;
            parsed[i] = i == key ? openssl_key_new(jobs[i]->algorithm, jobs[i]->key) : NULL;
        }
        signer_free(signer);
    }
}

/* Right verdicts per second. Without a verifier it is OpenSSL at its best: every key is parsed
 * beforehand, and no memo is kept. */
static double measure(const struct workload *workload, struct verifier *verifier, size_t *wrong)
{
    for (size_t i = 0; i < JOBS; i++)
        jobs[i]->valid = is_damaged(i);
    if (verifier)
        verifier_forget(verifier);
    double start = cpu_seconds();
    for (size_t i = 0; verifier && i < JOBS; i += workload->batch)
        verifier_run(verifier, jobs + i, workload->batch);
    for (size_t i = 0; !verifier && i < JOBS; i++)
        jobs[i]->valid =
            openssl_key_verifies(parsed[i % workload->keys], jobs[i]->data, jobs[i]->signature);
    double elapsed = cpu_seconds() - start;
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
    const struct backend *backends[MAX_SUBJECTS] = {NULL, &backend_scalar, backend_for_cpu()};
    size_t subjects = backends[2] && backends[2] != backends[1] ? 3 : 2, wrong = 0;
    printf("| work | batch |");
    for (size_t i = 0; i < subjects; i++)
        printf(" %s |", backend_name(backends[i]));
    printf("\n| --- | --- | --- | --- |%s\n", subjects == 3 ? " --- |" : "");
    for (size_t i = 0; i < COUNT_OF(workloads); i++)
        wrong += run(&workloads[i], backends, subjects, rounds);
    if (wrong > 0)
        fprintf(stderr, "%zu verdicts were wrong\n", wrong);
    return wrong > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
