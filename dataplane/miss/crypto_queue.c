#include "dataplane/miss/crypto_queue.h"

#include "validator/base/util.h"
#include "validator/crypto/arithmetic/backend.h"

enum {
    MAX_BATCH = 8,
    /* While clients' packets are piling up, crypto stands back this many times as long as it ran.
     */
    YIELD_FACTOR = 15,
};

/* A batch is due at this size. Slow algorithms get small ones. */
static const size_t batch_size[FAMILY_COUNT] = {
    [FAMILY_RSA] = MAX_BATCH, [FAMILY_P256] = MAX_BATCH, [FAMILY_P384] = 1,
    [FAMILY_ED25519] = 4,     [FAMILY_ED448] = 2,
};

static bool uses_lanes(const struct backend *backend, enum family family)
{
    if (family == FAMILY_P256)
        return MIN(backend->fewest.tabled, backend->fewest.any_key) <= backend->lanes;
    return family == FAMILY_RSA && backend->rsa &&
           MIN(backend->fewest.rsa_short, backend->fewest.rsa_long) <= backend->lanes;
}

static struct job_line empty_line(const struct backend *backend, enum family family)
{
    /* From a backlog, a longer batch shares one inversion among more checks. */
    size_t longest = family == FAMILY_P256 && backend ? VERIFIER_MAX_BATCH : batch_size[family];
    size_t pass = backend && uses_lanes(backend, family) ? backend->lanes : 1;
    /* Two passes let keys with tables and keys without each fill the lanes. */
    bool needs_two =
        pass == 1 || (family == FAMILY_P256 && backend->fewest.any_key <= backend->lanes);
    size_t shortest = MIN(needs_two ? 2 * pass : pass, longest);
    return (struct job_line){
        .limit = MAX(shortest, batch_size[family]),
        .shortest = shortest,
        .longest = longest,
        .pass = pass,
    };
}

bool crypto_queue_init(struct crypto_queue *queue, struct loop *loop, const struct backend *backend,
                       void (*done)(struct verify_job *job))
{
    *queue = (struct crypto_queue){.loop = loop, .verifier = verifier_new(backend), .done = done};
    for (enum family family = 0; family < FAMILY_COUNT; family++)
        queue->lines[family] = empty_line(backend, family);
    return queue->verifier != NULL;
}

void crypto_queue_free(struct crypto_queue *queue)
{
    verifier_free(queue->verifier);
}

void crypto_queue_add(struct crypto_queue *queue, struct verify_job *job)
{
    struct job_line *line = &queue->lines[job->algorithm->family];
    job->next_queued = NULL;
    if (line->count++ == 0) {
        line->first = job;
        line->since = queue->loop->now;
    } else {
        line->last->next_queued = job;
    }
    line->last = job;
    queue->job_count++;
}

static uint64_t line_slack(const struct crypto_queue *queue, enum family family, bool more_expected)
{
    const struct job_line *line = &queue->lines[family];
    if (line->count == 0)
        return UINT64_MAX;
    uint64_t waited = queue->loop->now - line->since;
    bool due = !more_expected || line->count >= batch_size[family] || waited >= CRYPTO_MAX_WAIT;
    return due ? 0 : CRYPTO_MAX_WAIT - waited;
}

uint64_t crypto_queue_slack(const struct crypto_queue *queue, bool more_expected)
{
    uint64_t slack = UINT64_MAX;
    for (enum family family = 0; queue->job_count > 0 && family < FAMILY_COUNT; family++)
        slack = MIN(slack, line_slack(queue, family, more_expected));
    return slack;
}

/* It grows slowly, since one cheap batch says little of the next. */
void job_line_note_batch(struct job_line *line, size_t size, uint64_t elapsed)
{
    size_t fitting = size * CRYPTO_BATCH_TIME / MAX(elapsed, UINT64_C(1));
    size_t limit = MIN(fitting, MIN(line->limit + line->pass, line->longest));
    line->limit = MAX(limit - limit % line->pass, line->shortest);
}

static size_t run_batch(struct crypto_queue *queue, enum family family)
{
    struct job_line *line = &queue->lines[family];
    struct verify_job *batch[VERIFIER_MAX_BATCH];
    size_t size = MIN(line->count, line->limit);
    for (size_t i = 0; i < size; i++) {
        batch[i] = line->first;
        line->first = line->first->next_queued;
    }
    line->count -= size;
    queue->job_count -= size;

    uint64_t start = clock_now();
    verifier_run(queue->verifier, batch, size);
    queue->loop->now = clock_now();
    queue->yield_until = queue->loop->now + YIELD_FACTOR * (queue->loop->now - start);
    job_line_note_batch(line, size, queue->loop->now - start);

    struct counters *counters = &queue->loop->counters;
    count(&counters->crypto_batches);
    count_by(&counters->signatures_verified, size);
    for (size_t i = 0; i < size; i++) {
        count_by(&counters->signatures_failed, !batch[i]->valid);
        queue->done(batch[i]);
    }
    return size;
}

size_t crypto_queue_run(struct crypto_queue *queue, struct crypto_pressure pressure)
{
    if (queue->job_count == 0 ||
        (pressure.clients_waiting && queue->loop->now < queue->yield_until))
        return 0;
    for (unsigned i = 0; i < FAMILY_COUNT; i++) {
        enum family family = queue->next_line;
        queue->next_line = (family + 1) % FAMILY_COUNT;
        if (line_slack(queue, family, pressure.more_expected) == 0)
            return run_batch(queue, family);
    }
    return 0;
}

void crypto_queue_drop(struct crypto_queue *queue, bool (*goes)(const struct verify_job *job))
{
    for (struct job_line *line = queue->lines; line < queue->lines + FAMILY_COUNT; line++) {
        struct verify_job *job = line->first;
        size_t left = line->count;
        queue->job_count -= left;
        line->count = 0;
        for (struct verify_job *next; left > 0; left--, job = next) {
            next = job->next_queued;
            if (!goes(job))
                crypto_queue_add(queue, job);
        }
    }
}
