/* What the miss path leaves in the caches, and the stale answers that it finds there. The worker's
 * thread only. */
#pragma once

#include "dataplane/cache/failures.h"
#include "dataplane/context/context.h"
#include "dataplane/miss/inquiry.h"

/* An expired answer that may still be served (RFC 8767), or NULL. */
const struct cached_answer *store_find_stale(struct worker_context *context,
                                             const struct inquiry *inquiry);
/* NULL unless one is being held. */
const struct failure *store_find_failure(struct worker_context *context,
                                         const struct inquiry *inquiry);
/* All that this client would find. */
void store_forget_answer(struct worker_context *context, const struct inquiry *inquiry);

/* Makes the item for an answer that depends on `scope` bits of the client's subnet. As
 * cached_answer_new. */
struct answer_item *store_make_item(const struct worker_context *context,
                                    const struct inquiry *inquiry, const struct answer *answer,
                                    unsigned scope, uint32_t received);
/* A secure, insecure or bogus answer. Takes that item over, which may be NULL. */
void store_answer(struct worker_context *context, const struct inquiry *inquiry,
                  const struct answer *answer, unsigned scope, struct answer_item *item);
/* The NSEC or NSEC3 records that it rests on. */
void store_proofs(struct worker_context *context, const struct inquiry *inquiry,
                  const struct answer *answer, unsigned scope, uint32_t received);
/* An indeterminate one, as a failure that is held for a while. */
void store_failure(struct worker_context *context, const struct inquiry *inquiry,
                   const struct answer *answer, bool farm_is_down);

/* `replaces`: it was fetched while the old one was still cached. */
void store_link(struct worker_context *context, const struct trust_link *link, bool replaces,
                uint32_t received);
/* Keeps for a moment one that the farm has failed on, so that the workers that have waited for it
 * need not each fail on it too. */
void store_failed_link(struct worker_context *context, const struct trust_link *link);
/* Whether it is time for such a fetch, of a link that is contradicted or soon to expire. If so, it
 * is not again for a while. */
bool store_allows_refetch(struct worker_context *context, struct question link);
bool store_allows_refresh(struct worker_context *context, struct question link, uint32_t ttl);
/* The same for a signal, which all workers send once in so many seconds. */
bool store_allows_signal(struct worker_context *context, struct question signal, uint32_t interval);
