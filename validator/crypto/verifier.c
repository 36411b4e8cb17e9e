#include "validator/crypto/verifier.h"

#include <pthread.h>
#include <stdlib.h>

#include "validator/base/util.h"
#include "validator/crypto/key_cache.h"
#include "validator/crypto/memo.h"
#include "validator/crypto/p256/batch.h"
#include "validator/crypto/rsa/batch.h"

#define IN_MEMO SIZE_MAX

struct verifier {
    struct table_store *store; /* NULL without a back end */
    struct p256_batcher *p256; /* NULL, like the next, if the back end has no such kernel */
    struct rsa_batcher *rsa;
    struct verifier_totals totals;
    struct key_cache keys;
    struct memo memo;
};

/* The verifiers of a process share one store, which lasts as long as any of them. The mutex is
 * taken only as one starts or ends. */
static struct {
    pthread_mutex_t mutex;
    struct table_store *store;
    size_t users;
} shared = {.mutex = PTHREAD_MUTEX_INITIALIZER};

static struct table_store *join_store(void)
{
    pthread_mutex_lock(&shared.mutex);
    if (shared.users == 0)
        shared.store = table_store_new(TABLE_STORE_PLACES);
    struct table_store *store = shared.store;
    shared.users += store != NULL;
    pthread_mutex_unlock(&shared.mutex);
    return store;
}

static void leave_store(void)
{
    pthread_mutex_lock(&shared.mutex);
    if (--shared.users == 0)
        table_store_free(shared.store);
    pthread_mutex_unlock(&shared.mutex);
}

struct verifier *verifier_new(const struct backend *backend)
{
    struct verifier *verifier = calloc(1, sizeof *verifier);
    if (!verifier || !backend)
        return verifier;
    verifier->store = join_store();
    if (verifier->store)
        verifier->p256 = p256_batcher_new(backend, verifier->store, &verifier->totals);
    verifier->rsa = backend->rsa ? rsa_batcher_new(backend) : NULL;
    if (verifier->p256 && (verifier->rsa || !backend->rsa))
        return verifier;
    verifier_free(verifier);
    return NULL;
}

void verifier_free(struct verifier *verifier)
{
    if (!verifier)
        return;
    p256_batcher_free(verifier->p256);
    rsa_batcher_free(verifier->rsa);
    if (verifier->store)
        leave_store();
    key_cache_free(&verifier->keys);
    free(verifier);
}

static void compute(struct verifier *verifier, struct verify_job *const jobs[], size_t count)
{
    enum outcome outcomes[VERIFIER_MAX_BATCH] = {OUTCOME_OPEN};
    enum family family = jobs[0]->algorithm->family;
    bool own_p256 = family == FAMILY_P256 && verifier->p256;
    if (own_p256)
        p256_batcher_run(verifier->p256, jobs, count, outcomes);
    else if (family == FAMILY_RSA && verifier->rsa)
        rsa_batcher_run(verifier->rsa, jobs, count, outcomes);
    for (size_t i = 0; i < count; i++) {
        if (outcomes[i] == OUTCOME_OPEN) {
            jobs[i]->valid = key_cache_verifies(&verifier->keys, jobs[i]);
            verifier->totals.by_openssl++;
        } else {
            jobs[i]->valid = outcomes[i] == OUTCOME_VALID;
            verifier->totals.by_backend++;
        }
    }
    if (own_p256)
        p256_batcher_learn(verifier->p256, jobs, count);
}

static void run_part(struct verifier *verifier, struct verify_job *const jobs[], size_t count)
{
    struct fingerprint fingerprints[VERIFIER_MAX_BATCH];
    struct verify_job *fresh[VERIFIER_MAX_BATCH];
    size_t places[VERIFIER_MAX_BATCH]; /* of each job, or its equal, among the fresh ones */
    size_t fresh_count = 0;
    for (size_t i = 0; i < count; i++) {
        struct fingerprint fingerprint = fingerprint_of(&verifier->memo, jobs[i]);
        places[i] = IN_MEMO;
        if (memo_recalls(&verifier->memo, &fingerprint))
            continue;
        size_t at = 0;
        while (at < fresh_count && !fingerprint_equal(&fingerprints[at], &fingerprint))
            at++;
        if (at == fresh_count) {
            fingerprints[at] = fingerprint;
            fresh[fresh_count++] = jobs[i];
        }
        places[i] = at;
    }
    verifier->totals.recalled += count - fresh_count;
    if (fresh_count > 0)
        compute(verifier, fresh, fresh_count);
    for (size_t i = 0; i < fresh_count; i++)
        if (fresh[i]->valid)
            memo_add(&verifier->memo, &fingerprints[i]);
    for (size_t i = 0; i < count; i++)
        jobs[i]->valid = places[i] == IN_MEMO || fresh[places[i]]->valid;
}

void verifier_run(struct verifier *verifier, struct verify_job *const jobs[], size_t count)
{
    for (size_t at = 0; at < count; at += VERIFIER_MAX_BATCH)
        run_part(verifier, jobs + at, MIN(count - at, VERIFIER_MAX_BATCH));
}

void verifier_forget(struct verifier *verifier)
{
    memset(&verifier->memo, 0, sizeof verifier->memo);
}

struct verifier_totals verifier_totals(const struct verifier *verifier)
{
    return verifier->totals;
}
