/* Doing without EDNS, for resolvers that lack it. Any thread; nothing here allocates. */
#pragma once

#include "validator/chain/trust_policy.h"
#include "validator/wire/upstream.h"

enum {
    EDNS_FALLBACK_MAX_ALIASES = 32, /* more than the validator follows */
    EDNS_FALLBACK_TRIMMED_SIZE =
        QUERY_MAX_SIZE + EDNS_FALLBACK_MAX_ALIASES * (2 * NAME_MAX_SIZE + 10),
};

/* RFC 6891 6.2.2: only where the policy wants no signatures, since DO needs EDNS. */
bool edns_fallback_is_allowed(const struct trust_policy *policy, struct question question);
/* A response without EDNS has no signatures. If its aliases lead to a name that must validate, this
 * returns only those aliases, in `out`, so that the rest is asked for anew. Otherwise it returns
 * the response. */
struct bytes edns_fallback_trim(const struct trust_policy *policy, struct question question,
                                struct bytes response, uint8_t out[EDNS_FALLBACK_TRIMMED_SIZE]);
