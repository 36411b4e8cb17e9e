/* Questions that the farm has just failed on, so that it is not asked again at once (RFC 9520).
 * They are kept apart from the answers, so as not to replace a stale one. Any thread with a
 * `reader` that is online. */
#pragma once

#include "dataplane/cache/caches.h"

enum {
    FAILURE_LONGEST_HOLD = 30, /* seconds */
};

struct failure {
    uint64_t until; /* on the loop's clock */
    uint8_t hold;   /* seconds */
    uint8_t reason;
    bool had_data; /* which a client with CD would have got */
};

/* Of each key, these read only the question and the variant (variant.h). */

/* NULL unless one is being held now. */
const struct failure *failures_find(const struct caches *caches, const struct cache_key *asked,
                                    uint64_t now);
/* Holds it for a second; with `backs_off`, for twice as long as the last time. */
void failures_note(const struct caches *caches, struct reader *reader,
                   const struct cache_key *asked, struct failure failure, bool backs_off,
                   uint64_t now);
void failures_forget(const struct caches *caches, struct reader *reader,
                     const struct cache_key *asked);
