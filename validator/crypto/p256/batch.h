/* ECDSA on P-256 for a batch of jobs: checks their ranges, shares one inversion among them, and
 * deals them out to a back end's kernels. One thread per object. */
#pragma once

#include "validator/crypto/arithmetic/backend.h"
#include "validator/crypto/base/job.h"
#include "validator/crypto/p256/table_store.h"

struct p256_batcher;

/* The first of a process builds the generator's table. `store` and `totals` must outlast it. */
struct p256_batcher *p256_batcher_new(const struct backend *backend, struct table_store *store,
                                      struct verifier_totals *totals);
void p256_batcher_free(struct p256_batcher *batcher);
/* Sets an outcome for each of at most VERIFIER_MAX_BATCH jobs. */
void p256_batcher_run(struct p256_batcher *batcher, struct verify_job *const jobs[], size_t count,
                      enum outcome outcomes[]);
/* Once the jobs have their verdicts: counts the use of their keys, and builds at most one row of
 * a table. */
void p256_batcher_learn(struct p256_batcher *batcher, struct verify_job *const jobs[],
                        size_t count);
