/* The root key sentinel (RFC 8509), by which clients can learn which root keys we trust.
 * Any thread. */
#pragma once

#include "validator/chain/trust_policy.h"
#include "validator/wire/query.h"

/* Whether a secure answer to this question becomes SERVFAIL. */
bool sentinel_withholds(const struct trust_policy *policy, struct question question);
