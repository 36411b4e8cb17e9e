/* What a validation is given by whoever runs it. */
#pragma once

#include "validator/chain/trust_link.h"
#include "validator/chain/trust_policy.h"

/* The caller may change this between steps. */
struct validation_env {
    const struct trust_policy *policy;
    uint32_t now; /* Unix time, modulo 2^32 */
    size_t *memory_quota;
    /* A link that is known already, or NULL. It need only stay valid until the step ends. */
    const struct trust_link *(*find_trust_link)(void *context, struct name name);
    void *context;
};
