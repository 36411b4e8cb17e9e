/* Runs batches of signature checks, keeping the keys that it has parsed. A key is known by its
 * material, not its zone: large operators sign very many zones with one. One thread per verifier.
 */
#pragma once

#include "validator/crypto/algorithm.h"

enum {
    VERIFIER_KEYS = 4096, /* parsed keys kept */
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

struct verifier;

struct verifier *verifier_new(void);
void verifier_free(struct verifier *verifier);
/* Sets `valid` in each job. The jobs are of one family. */
void verifier_run(struct verifier *verifier, struct verify_job *const jobs[], size_t count);
