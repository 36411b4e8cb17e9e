/* What becomes of a query that the cache has no fresh answer to: an answer made from cached NSEC
 * records, a held failure, a stale answer, or a place in the pending table. The worker's thread
 * only. */
#pragma once

#include "dataplane/miss/pending.h"

/* Returns as egress_write. A query that waits is SERVE_DEFERRED, and passes egress_send later. */
int miss_answer(struct pending *pending, struct egress *egress, const struct request *request,
                const struct cache_key *key, uint8_t *out);
