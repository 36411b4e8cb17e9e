/* The back ends under test, and the reference that they are held to. One thread. */
#pragma once

#include "tests/validator/crypto/signer.h"
#include "validator/crypto/arithmetic/backend.h"

enum {
    MAX_SUBJECTS = 3,
};

extern const struct backend backend_portable;

/* The scalar one, the portable twin, and IFMA if this CPU has it. NULL past the last. */
const struct backend *subject(size_t index);
/* OpenSSL's verdict, with nothing kept from one call to the next. */
bool reference_verifies(const struct verify_job *job);
