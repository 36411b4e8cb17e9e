/* A back end is a set of kernels for one kind of CPU. What it lacks, or leaves open, goes to
 * OpenSSL; the null back end leaves everything to it. Any thread. */
#pragma once

#include "validator/crypto/arithmetic/kernels.h"

struct backend {
    const char *name;
    size_t lanes;
    p256_kernel *p256_tabled;
    p256_kernel *p256_any_key; /* optional */
    rsa_kernel *rsa;           /* optional */
};

extern const struct backend backend_scalar;

/* The fastest that this CPU can run. */
const struct backend *backend_for_cpu(void);
const char *backend_name(const struct backend *backend);
