/* Runs batches of signature checks: from memory if it can, then by the back end's kernels, and what
 * is left by OpenSSL. One thread per verifier. */
#pragma once

#include "validator/crypto/base/job.h"

struct backend;
struct verifier;

/* With a null back end, OpenSSL does all the arithmetic. The others share their keys' tables. */
struct verifier *verifier_new(const struct backend *backend);
void verifier_free(struct verifier *verifier);
/* Sets `valid` in each job. The jobs are of one family. */
void verifier_run(struct verifier *verifier, struct verify_job *const jobs[], size_t count);
/* Forgets which signatures have verified, but keeps keys and tables. */
void verifier_forget(struct verifier *verifier);
struct verifier_totals verifier_totals(const struct verifier *verifier);
