/* A worker's signature checks, queued by algorithm and run in batches between packet bursts.
 * One thread per queue. It holds at most MAX_FAILED_VERIFICATIONS jobs for each pending task. */
#pragma once

#include "dataplane/base/loop.h"
#include "validator/crypto/verifier.h"

#define CRYPTO_MAX_WAIT 250   /* microseconds that a job waits for its batch to fill */
#define CRYPTO_BATCH_TIME 125 /* microseconds that a batch should take, since hits wait for it */

struct crypto_queue {
    struct loop *loop;
    struct verifier *verifier;
    void (*done)(struct verify_job *job);
    struct job_line {
        struct verify_job *first, *last;
        size_t count;
        uint64_t since;
        size_t limit, shortest, longest; /* of the next batch, and its bounds */
        size_t pass; /* the checks that are done at once; the limit is a multiple */
    } lines[FAMILY_COUNT];
    size_t job_count;
    unsigned next_line;
    uint64_t yield_until;
};

struct crypto_pressure {
    bool more_expected; /* responses are on their way, so a batch may yet fill */
    bool clients_waiting;
};

bool crypto_queue_init(struct crypto_queue *queue, struct loop *loop, const struct backend *backend,
                       void (*done)(struct verify_job *job));
void crypto_queue_free(struct crypto_queue *queue);

/* Keeps no pointer to `job` after its callback, and leaves job->next alone. */
void crypto_queue_add(struct crypto_queue *queue, struct verify_job *job);
/* Forgets some jobs, with no callback. */
void crypto_queue_drop(struct crypto_queue *queue, bool (*goes)(const struct verify_job *job));
/* Runs at most one batch, and returns its size. */
size_t crypto_queue_run(struct crypto_queue *queue, struct crypto_pressure pressure);
/* Sets the line's limit by how long its last batch took. */
void job_line_note_batch(struct job_line *line, size_t size, uint64_t elapsed);
/* How long the worker may sleep before a batch is due. */
uint64_t crypto_queue_slack(const struct crypto_queue *queue, bool more_expected);
