#include "validator/crypto/p256/batch.h"

#include <stdlib.h>

#include "validator/base/util.h"
#include "validator/crypto/p256/hot_keys.h"

static const uint64_t prime[P256_WORDS] = {0xffffffffffffffff, 0x00000000ffffffff,
                                           0x0000000000000000, 0xffffffff00000001};

struct p256_batcher {
    const struct backend *backend;
    struct verifier_totals *totals;
    const struct p256_table *generator;
    struct hot_keys hot;
};

struct check {
    bool unhashed; /* its hash is then zero, which anyone can sign */
    struct p256_task task;
    const struct verify_job *job;
    struct p256_number r, s;
    struct table_loan loan;
};

struct p256_batcher *p256_batcher_new(const struct backend *backend, struct table_store *store,
                                      struct verifier_totals *totals)
{
    struct p256_batcher *batcher = calloc(1, sizeof *batcher);
    if (!batcher)
        return NULL;
    batcher->backend = backend;
    batcher->totals = totals;
    batcher->hot.store = store;
    batcher->generator = p256_generator_table();
    if (!batcher->generator) {
        free(batcher);
        return NULL;
    }
    return batcher;
}

void p256_batcher_free(struct p256_batcher *batcher)
{
    free(batcher);
}

static struct p256_number load_number(const uint8_t bytes[P256_SIZE])
{
    struct p256_number number;
    bignum_load(number.words, P256_WORDS, (struct bytes){bytes, P256_SIZE});
    return number;
}

static bool is_in_range(struct p256_number number)
{
    return (number.words[0] | number.words[1] | number.words[2] | number.words[3]) != 0 &&
           bignum_below(number.words, p256_order.words, P256_WORDS);
}

/* RFC 6605 4. False if the job cannot be valid. */
static bool parse(struct check *check, const struct verify_job *job)
{
    if (job->key.size != 2 * (size_t)P256_SIZE || job->signature.size != 2 * (size_t)P256_SIZE)
        return false;
    check->job = job;
    check->task.key = p256_pair_load(job->key.data);
    check->r = load_number(job->signature.data);
    check->s = load_number(job->signature.data + P256_SIZE);
    return is_in_range(check->r) && is_in_range(check->s) &&
           bignum_below(check->task.key.words, prime, P256_WORDS) &&
           bignum_below(check->task.key.words + P256_WORDS, prime, P256_WORDS);
}

/* r is x mod n, so x is r, or else r + n if that is below p. */
static struct p256_pair candidates_for(struct p256_number r)
{
    struct p256_pair pair;
    uint64_t *second = pair.words + P256_WORDS;
    memcpy(pair.words, r.words, sizeof r);
    if (bignum_add(second, r.words, p256_order.words, P256_WORDS) ||
        !bignum_below(second, prime, P256_WORDS))
        memcpy(second, r.words, sizeof r);
    return pair;
}

/* u1 = hash / s and u2 = r / s. */
static void complete_tasks(struct check *const checks[], size_t count, struct p256_task *tasks[])
{
    struct p256_number reciprocals[VERIFIER_MAX_BATCH], scratch[VERIFIER_MAX_BATCH];
    for (size_t i = 0; i < count; i++)
        reciprocals[i] = checks[i]->s;
    order_invert_all(reciprocals, scratch, count);
    for (size_t i = 0; i < count; i++) {
        uint8_t hash[P256_SIZE];
        checks[i]->unhashed =
            !digest_compute(DIGEST_SHA256, checks[i]->job->data, (struct bytes){0}, hash);
        tasks[i] = &checks[i]->task;
        tasks[i]->u1 = order_divide(load_number(hash), reciprocals[i]);
        tasks[i]->u2 = order_divide(checks[i]->r, reciprocals[i]);
        tasks[i]->candidates = candidates_for(checks[i]->r);
    }
}

/* The first `plain` checks have no table. Those that have one fill up spare lanes for free. */
static void deal_out(struct p256_batcher *batcher, struct check *const checks[], size_t plain,
                     size_t count)
{
    const struct backend *backend = batcher->backend;
    size_t singles = backend_left_over(backend, plain, backend->fewest.any_key);
    size_t left_open = !backend->p256_any_key               ? plain
                       : backend->fewest.any_key_to_openssl ? singles
                                                            : 0;
    if (left_open > 0)
        singles = 0;
    plain -= left_open;
    count -= left_open;
    if (count == 0)
        return;
    struct p256_task *tasks[VERIFIER_MAX_BATCH];
    complete_tasks(checks + left_open, count, tasks);
    for (size_t at = 0, size; at < count; at += size) {
        size = MIN(count - at, backend->lanes);
        bool alone = at < plain ? at < singles : size < backend->fewest.tabled;
        const struct backend *chosen = alone ? &backend_scalar : backend;
        size = MIN(size, chosen->lanes);
        (at < plain ? chosen->p256_any_key : chosen->p256_tabled)(tasks + at, size,
                                                                  batcher->generator);
        batcher->totals->by_table += at < plain ? 0 : size;
    }
}

void p256_batcher_run(struct p256_batcher *batcher, struct verify_job *const jobs[], size_t count,
                      enum outcome outcomes[])
{
    struct check checks[VERIFIER_MAX_BATCH], *sorted[VERIFIER_MAX_BATCH];
    size_t plain = 0, total = 0;
    for (size_t i = 0; i < count; i++) {
        struct p256_task *task = &checks[i].task;
        checks[i].loan = (struct table_loan){0};
        checks[i].unhashed = false;
        task->outcome = parse(&checks[i], jobs[i]) ? OUTCOME_OPEN : OUTCOME_INVALID;
        if (task->outcome == OUTCOME_INVALID)
            continue;
        checks[i].loan = table_store_borrow(batcher->hot.store, &task->key);
        task->table = checks[i].loan.table;
        sorted[total++] = &checks[i];
        if (!task->table) {
            sorted[total - 1] = sorted[plain];
            sorted[plain++] = &checks[i];
        }
    }
    deal_out(batcher, sorted, plain, total);
    for (size_t i = 0; i < count; i++) {
        outcomes[i] = checks[i].unhashed ? OUTCOME_INVALID : checks[i].task.outcome;
        table_store_return(batcher->hot.store, checks[i].loan);
    }
}

void p256_batcher_learn(struct p256_batcher *batcher, struct verify_job *const jobs[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!jobs[i]->valid)
            continue;
        struct p256_pair key = p256_pair_load(jobs[i]->key.data);
        hot_keys_count(&batcher->hot, &key);
    }
    batcher->totals->table_rows += table_store_build(batcher->hot.store);
}
