#include "validator/crypto/tuning.h"

#include <stdlib.h>

#include "validator/base/util.h"
#include "validator/crypto/key_cache.h"
#include "validator/crypto/known_answers.h"
#include "validator/crypto/p256/batch.h"
#include "validator/crypto/p256/hot_keys.h"
#include "validator/crypto/rsa/batch.h"

enum {
    ROUNDS = 5, /* the rivals take turns, and the shortest time of each counts */
};

struct contest {
    uint64_t (*cpu_time)(void);
    size_t lanes;
    struct p256_batcher *p256, *scalar;
    struct rsa_batcher *rsa, *scalar_rsa;
    struct key_cache *keys;
    struct known_answer answer;
    struct verify_job *jobs[MAX_LANES];
    enum outcome outcomes[MAX_LANES];
};

/* Does one pass over the lanes, or two checks in another way. */
typedef void rival(struct contest *contest);

static void p256_in_lanes(struct contest *contest)
{
    p256_batcher_run(contest->p256, contest->jobs, contest->lanes, contest->outcomes);
}

static void p256_by_scalar(struct contest *contest)
{
    p256_batcher_run(contest->scalar, contest->jobs, 2, contest->outcomes);
}

static void rsa_in_lanes(struct contest *contest)
{
    rsa_batcher_run(contest->rsa, contest->jobs, contest->lanes, contest->outcomes);
}

static void rsa_by_scalar(struct contest *contest)
{
    rsa_batcher_run(contest->scalar_rsa, contest->jobs, 2, contest->outcomes);
}

static void import_and_check(struct contest *contest, int checks)
{
    for (int i = 0; i < checks; i++)
        key_cache_verifies(contest->keys, &contest->answer.job);
    key_cache_forget(contest->keys, &contest->answer.job);
}

/* A P-256 key without a table is mostly one that OpenSSL has not seen either. */
static void p256_by_openssl(struct contest *contest)
{
    import_and_check(contest, 1);
    import_and_check(contest, 1);
}

/* RSA keys have no tables, so much-used ones come this way too. */
static void rsa_by_openssl(struct contest *contest)
{
    import_and_check(contest, 2);
}

static void race(struct contest *contest, rival *const rivals[], uint64_t shortest[], size_t count)
{
    for (size_t turn = 0; turn < ROUNDS * count; turn++) {
        uint64_t start = contest->cpu_time();
        rivals[turn % count](contest);
        uint64_t elapsed = contest->cpu_time() - start;
        if (turn < count || elapsed < shortest[turn % count])
            shortest[turn % count] = elapsed;
    }
}

/* The fewest checks that take longer than one pass. One more than the lanes means never. */
static size_t break_even(const struct contest *contest, uint64_t pass, uint64_t two_checks)
{
    /* A clock that is too coarse tells nothing, and then only full passes are made. */
    if (pass == 0 || two_checks == 0)
        return contest->lanes;
    return MIN(2 * pass / two_checks, contest->lanes) + 1;
}

static void race_rsa(struct contest *contest, enum known_kind kind, uint64_t times[3])
{
    known_answer_load(&contest->answer, kind);
    race(contest, (rival *[]){rsa_in_lanes, rsa_by_scalar, rsa_by_openssl}, times, 3);
}

static struct fewest_tasks measure(struct contest *contest, bool has_rsa)
{
    struct fewest_tasks fewest = {0};
    uint64_t times[3];
    for (size_t lane = 0; lane < MAX_LANES; lane++)
        contest->jobs[lane] = &contest->answer.job;
    if (has_rsa) {
        race_rsa(contest, KNOWN_RSA_LONG, times);
        fewest.rsa_to_openssl = times[2] < times[1];
        size_t faster = fewest.rsa_to_openssl ? 2 : 1;
        fewest.rsa_long = break_even(contest, times[0], times[faster]);
        race_rsa(contest, KNOWN_RSA_SHORT, times);
        fewest.rsa_short = break_even(contest, times[0], times[faster]);
    }
    known_answer_load(&contest->answer, KNOWN_P256);
    race(contest, (rival *[]){p256_in_lanes, p256_by_scalar, p256_by_openssl}, times, 3);
    fewest.any_key_to_openssl = times[2] < times[1];
    fewest.any_key = break_even(contest, times[0], MIN(times[1], times[2]));
    for (size_t i = 0; i < HOT_KEY_USES + P256_TABLE_ROWS; i++)
        p256_batcher_learn(contest->p256, contest->jobs, 1);
    race(contest, (rival *[]){p256_in_lanes, p256_by_scalar}, times, 2);
    fewest.tabled = break_even(contest, times[0], times[1]);
    return fewest;
}

struct backend backend_tuned(const struct backend *backend, uint64_t (*cpu_time)(void))
{
    struct backend tuned = *backend, eager = *backend;
    eager.fewest = (struct fewest_tasks){0};
    struct verifier_totals totals = {0};
    struct table_store *store = table_store_new(1);
    struct contest contest = {
        .cpu_time = cpu_time,
        .lanes = backend->lanes,
        .p256 = p256_batcher_new(&eager, store, &totals),
        .scalar = p256_batcher_new(&backend_scalar, store, &totals),
        .rsa = rsa_batcher_new(&eager),
        .scalar_rsa = rsa_batcher_new(&backend_scalar),
        .keys = calloc(1, sizeof(struct key_cache)),
    };
    if (store && contest.p256 && contest.scalar && contest.rsa && contest.scalar_rsa &&
        contest.keys)
        tuned.fewest = measure(&contest, backend->rsa != NULL);
    p256_batcher_free(contest.p256);
    p256_batcher_free(contest.scalar);
    rsa_batcher_free(contest.rsa);
    rsa_batcher_free(contest.scalar_rsa);
    if (contest.keys)
        key_cache_free(contest.keys);
    free(contest.keys);
    table_store_free(store);
    return tuned;
}
