/* Runs batches of signature checks: from memory if it can, then by the back end's kernels, and what
 * is left by OpenSSL. One thread per verifier. */
#pragma once

#include "validator/crypto/algorithm.h"

enum {
    VERIFIER_MAX_BATCH = 16, /* a longer batch is run in parts */
};

struct verify_job {
    struct verify_job *next;
    const struct algorithm *algorithm;
    struct bytes key, data, signature;
    bool valid; /* the result */
    /* For whoever queues the job. */
    struct verify_job *next_queued;
    void *owner;
};

/* Which way the jobs went. */
struct verifier_totals {
    uint64_t recalled; /* verified before, or the same as another of the batch */
    uint64_t by_backend, by_openssl;
    uint64_t by_table;   /* given to the kernel for keys with a table */
    uint64_t table_rows; /* built for keys */
};

struct backend;
struct verifier;

/* With a null back end, OpenSSL does all the arithmetic. */
struct verifier *verifier_new(const struct backend *backend);
void verifier_free(struct verifier *verifier);
/* Sets `valid` in each job. The jobs are of one family. */
void verifier_run(struct verifier *verifier, struct verify_job *const jobs[], size_t count);
/* Forgets which signatures have verified, but keeps keys and tables. */
void verifier_forget(struct verifier *verifier);
struct verifier_totals verifier_totals(const struct verifier *verifier);
