/* The caches that all workers share: whole answers, the links of the chain of trust, and those
 * of spans.h and failures.h. They are apart so that a flood of one kind cannot push out another.
 * Any thread with a `reader`. */
#pragma once

#include "dataplane/cache/table.h"
#include "validator/chain/trust.h"

struct caches {
    struct cache *answers, *links, *spans, *failures;
    struct reclaimer *reclaimer;
};

bool caches_init(struct caches *caches, size_t capacity, unsigned readers);
void caches_free(struct caches *caches);

struct cache_key caches_link_key(const struct caches *caches, struct name name);
const struct trust *caches_find_link(const struct caches *caches, struct name name, uint32_t now);
void caches_store_link(const struct caches *caches, struct reader *reader,
                       const struct trust *trust, uint32_t now);
