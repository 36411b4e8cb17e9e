/* RSA with PKCS #1 v1.5 padding for a batch of jobs: takes the keys of up to 2048 bits, and deals
 * them out by length to a back end's kernel, and the rest to the scalar one. One thread per object.
 */
#pragma once

#include "validator/crypto/arithmetic/backend.h"
#include "validator/crypto/base/job.h"

struct rsa_batcher;

struct rsa_batcher *rsa_batcher_new(const struct backend *backend);
void rsa_batcher_free(struct rsa_batcher *batcher);
/* Sets an outcome for each of at most VERIFIER_MAX_BATCH jobs. */
void rsa_batcher_run(struct rsa_batcher *batcher, struct verify_job *const jobs[], size_t count,
                     enum outcome outcomes[]);
