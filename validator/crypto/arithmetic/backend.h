/* A back end is a set of kernels for one kind of CPU. What it lacks, or leaves open, goes to
 * OpenSSL; the null back end leaves everything to it. Any thread. */
#pragma once

#include "validator/crypto/arithmetic/kernels.h"

enum {
    MAX_BACKENDS = 4,
};

struct backend {
    const char *name;
    size_t lanes;
    p256_kernel *p256_tabled;
    p256_kernel *p256_any_key; /* optional */
    rsa_kernel *rsa;           /* optional */
    struct rsa_shape {
        size_t limb_bits, short_limbs, long_limbs;
    } rsa_shape; /* one lane also takes the other multiples of RSA_64_STEP */
    /* The fewest tasks that repay a pass over the lanes; tuning.h measures them. Fewer go to
     * the scalar kernels, or to OpenSSL where that is faster. */
    struct fewest_tasks {
        size_t tabled, any_key, rsa_short, rsa_long;
        bool any_key_to_openssl, rsa_to_openssl;
    } fewest;
};

/* Its kernels use ADX if the CPU has it. */
extern const struct backend backend_scalar;
bool backend_has_adx(void);

/* How many of `count` tasks would be in a pass that has fewer than `fewest`. */
static inline size_t backend_left_over(const struct backend *backend, size_t count, size_t fewest)
{
    size_t last = count % backend->lanes;
    return fewest > backend->lanes ? count : last < fewest ? last : 0;
}

/* Those that this CPU can run, the fastest first. NULL past the last. */
const struct backend *backend_available(size_t index);
const struct backend *backend_for_cpu(void);
/* NULL if this CPU cannot run one of that name. */
const struct backend *backend_find(const char *name);
const char *backend_name(const struct backend *backend);
