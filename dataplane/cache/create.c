#include "dataplane/cache/create.h"

#include <stdlib.h>

#include "dataplane/cache/claims.h"
#include "dataplane/cache/flush.h"
#include "dataplane/cache/key_history.h"
#include "dataplane/cache/variant.h"

enum {
    SHARE = 8, /* links and spans each get one part in this many */
    FAILURE_SHARE = 64,
};

bool caches_init(struct caches *caches, size_t capacity, unsigned readers)
{
    unsigned workers = readers - 1; /* the last is the control plane */
    size_t share = capacity / SHARE;
    *caches = (struct caches){
        .answers = {cache_new(capacity - 2 * share - capacity / FAILURE_SHARE)},
        .links = {cache_new(share)},
        .failures = {cache_new(capacity / FAILURE_SHARE)},
        .chains = {cache_new(share / 4)},
        .spans = {cache_new(share - 2 * (share / 4))},
        .rrsets = {cache_new(share / 4)},
        .reclaimer = reclaimer_new(readers),
        .claims = workers > 1 ? claims_new(workers) : NULL,
        .flusher = flusher_new(),
        .key_history = key_history_new(),
        .scope_hints = scope_hints_new(),
    };
    return caches->answers.table && caches->links.table && caches->failures.table &&
           caches->chains.table && caches->spans.table && caches->rrsets.table &&
           caches->reclaimer && (caches->claims || workers <= 1) && caches->flusher &&
           caches->key_history && caches->scope_hints;
}

void caches_free(struct caches *caches)
{
    cache_free(caches->answers.table);
    cache_free(caches->links.table);
    cache_free(caches->failures.table);
    cache_free(caches->chains.table);
    cache_free(caches->spans.table);
    cache_free(caches->rrsets.table);
    reclaimer_free(caches->reclaimer);
    claims_free(caches->claims);
    flusher_free(caches->flusher);
    key_history_free(caches->key_history);
    free(caches->scope_hints);
}
