/* Known answers, to catch a CPU or a compiler that gets the kernels wrong. */
#include "validator/crypto/self_test.h"

#include "validator/base/util.h"
#include "validator/crypto/known_answers.h"
#include "validator/crypto/p256/batch.h"
#include "validator/crypto/p256/hot_keys.h"
#include "validator/crypto/rsa/batch.h"

struct trial {
    struct p256_batcher *p256;
    struct rsa_batcher *rsa;
    size_t width; /* of a batch: all the lanes, and room for a good job beside a bad one */
    struct known_answer good;
};

/* The bad job differs in its data, so only the kernel can tell. */
static bool finds_each_bad_lane(struct trial *trial)
{
    struct verify_job bad = trial->good.job, *jobs[MAX_LANES];
    bad.data.size--;
    for (size_t bad_lane = 0; bad_lane < trial->width; bad_lane++) {
        enum outcome outcomes[MAX_LANES];
        for (size_t lane = 0; lane < trial->width; lane++)
            jobs[lane] = lane == bad_lane ? &bad : &trial->good.job;
        if (bad.algorithm->family == FAMILY_P256)
            p256_batcher_run(trial->p256, jobs, trial->width, outcomes);
        else
            rsa_batcher_run(trial->rsa, jobs, trial->width, outcomes);
        for (size_t lane = 0; lane < trial->width; lane++)
            if (outcomes[lane] != (lane == bad_lane ? OUTCOME_INVALID : OUTCOME_VALID))
                return false;
    }
    return true;
}

static bool passes(struct trial *trial, const struct backend *backend, enum known_kind kind)
{
    known_answer_load(&trial->good, kind);
    if (trial->good.job.algorithm->family == FAMILY_RSA)
        return !backend->rsa || finds_each_bad_lane(trial);
    if (backend->p256_any_key && !finds_each_bad_lane(trial))
        return false;
    for (size_t i = 0; i < HOT_KEY_USES + P256_TABLE_ROWS; i++)
        p256_batcher_learn(trial->p256, (struct verify_job *[]){&trial->good.job}, 1);
    return finds_each_bad_lane(trial);
}

bool backend_passes_self_test(const struct backend *backend)
{
    if (!backend)
        return true;
    struct verifier_totals totals = {0};
    struct backend eager = *backend; /* so that every job reaches its kernel */
    eager.fewest = (struct fewest_tasks){0};
    struct table_store *store = table_store_new(1);
    struct trial trial = {p256_batcher_new(&eager, store, &totals), rsa_batcher_new(&eager),
                          MAX(backend->lanes, 2)};
    bool passed = store && trial.p256 && trial.rsa;
    for (enum known_kind kind = 0; passed && kind < KNOWN_KINDS; kind++)
        passed = passes(&trial, backend, kind);
    p256_batcher_free(trial.p256);
    rsa_batcher_free(trial.rsa);
    table_store_free(store);
    return passed && totals.by_table > 0;
}
