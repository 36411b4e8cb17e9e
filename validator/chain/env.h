/* What a validation is given by whoever runs it. */
#pragma once

#include "validator/chain/policy.h"
#include "validator/chain/trust.h"

/* The caller may change this between steps. */
struct validation_env {
    const struct policy *policy;
    uint32_t now; /* Unix time, modulo 2^32 */
    size_t *memory_quota;
    /* A link that is known already, or NULL. It need only stay valid until the step ends. */
    const struct trust *(*find_trust)(void *context, struct name name);
    void *context;
};
