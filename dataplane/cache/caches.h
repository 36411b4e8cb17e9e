/* The caches that all workers share: whole answers, the links of the chain of trust, and those
 * of spans.h and failures.h. They are apart so that a flood of one kind cannot push out another.
 * Any thread with a `reader`. */
#pragma once

#include "dataplane/cache/typed.h"
#include "validator/chain/trust_link.h"

struct nsec_chain;
struct cached_answer;
struct failure;
struct kept_span;

CACHE_OF(answer, struct cached_answer);
CACHE_OF(link, struct trust_link);
CACHE_OF(failure, struct failure);
/* These three serve spans.h. */
CACHE_OF(nsec_chain, struct nsec_chain);
CACHE_OF(span, struct kept_span);
CACHE_OF(rrset, struct rrset);

struct caches {
    struct answer_cache answers;
    struct link_cache links;
    struct failure_cache failures;
    struct nsec_chain_cache chains;
    struct span_cache spans;
    struct rrset_cache rrsets;
    struct reclaimer *reclaimer;
    struct claims *claims; /* NULL if there is only one worker */
    struct flusher *flusher;
    struct key_history *key_history;
    struct scope_hints *scope_hints;
};

/* Of the chains, spans and RRsets together. */
struct cache_usage caches_span_usage(const struct caches *caches);

struct cache_key caches_answer_key(const struct caches *caches, struct question question);
struct cache_key caches_link_key(const struct caches *caches, struct name name);
const struct trust_link *caches_find_link(const struct caches *caches, struct name name,
                                          uint32_t now);
void caches_store_link(const struct caches *caches, struct reader *reader,
                       const struct trust_link *trust, uint32_t now);
