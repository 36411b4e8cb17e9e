/* The back ends under test, and the reference that they are held to. One thread. */
#pragma once

#include "tests/validator/crypto/signer.h"
#include "validator/crypto/arithmetic/backend.h"

enum {
    MAX_SUBJECTS = 3 + MAX_BACKENDS,
};

extern const struct backend backend_portable;

/* The portable twins, unless SIGWARD_CRYPTO_NO_TWINS is set, and all that this CPU can run.
 * NULL past the last. */
const struct backend *subject(size_t index);
/* OpenSSL's verdict, with nothing kept from one call to the next. */
bool reference_verifies(const struct verify_job *job);
