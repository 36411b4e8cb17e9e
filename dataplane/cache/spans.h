/* The cache of validated NSEC and NSEC3 records, with the SOAs and wildcards that go with them.
 * Any thread with a `reader` that is online. */
#pragma once

#include "dataplane/cache/caches.h"
#include "validator/synthesis.h"

/* Keeps what a secure answer rested on. Its TTLs count from `received`. Proofs that were
 * signed under another name than their zone's (DS2) are not kept. */
void spans_learn(const struct caches *caches, struct reader *reader, const struct answer *answer,
                 uint32_t received);

/* The same for the clients of one view, who share no span with any other. View 0 is the above. */
void spans_learn_in_view(const struct caches *caches, struct reader *reader, uint64_t view,
                         const struct answer *answer, uint32_t received);

/* Tries the closest zone that is known. Sets synthesis->work in any case. The answer
 * is valid until the caller's reader quiesces. */
bool spans_answer(const struct caches *caches, const struct trust_policy *policy,
                  struct question question, uint32_t now, struct synthesis *synthesis);
bool spans_answer_in_view(const struct caches *caches, uint64_t view,
                          const struct trust_policy *policy, struct question question, uint32_t now,
                          struct synthesis *synthesis);

/* The zone that an RRset was kept for. */
struct name spans_zone_of(const struct rrset_item *item);

/* Forgets all of one zone. As cache_remove. */
bool spans_forget(const struct caches *caches, struct reader *reader, struct name zone);
