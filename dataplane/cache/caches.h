/* The caches that all workers share: whole answers, the links of the chain of trust, and the
 * spans of spans.h. They are apart so that a flood of one kind cannot push out another. Any thread
 * with a `reader`. */
#pragma once

#include "dataplane/cache/table.h"
#include "validator/chain/trust.h"

struct caches {
    struct cache *answers, *links, *spans;
    struct reclaimer *reclaimer;
};

bool caches_init(struct caches *caches, size_t capacity, unsigned readers);
void caches_free(struct caches *caches);

const struct trust *caches_find_link(const struct caches *caches, struct name name, uint32_t now);
void caches_store_link(const struct caches *caches, struct reader *reader,
                       const struct trust *trust, uint32_t now);

/* Removes all that is cached at a name, any broken link above it, and the spans of the zones above
 * it, so that the next query starts afresh. Returns how many items went. May wait for the workers:
 * control plane only. */
size_t caches_flush_name(const struct caches *caches, struct reader *reader, struct name name,
                         uint32_t now);
