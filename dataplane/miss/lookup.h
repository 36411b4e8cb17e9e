/* Finding the cached answer that one client may have. The worker's thread only; nothing here locks
 * or allocates. */
#pragma once

#include "dataplane/cache/answer.h"
#include "dataplane/client/request.h"
#include "dataplane/context/context.h"

/* Turns a plain key into the one that lookup_answer tries first, so that it can be prefetched. It
 * may be called again, or not at all. */
static inline void lookup_prepare(const struct worker_context *context,
                                  const struct request *request, struct cache_key *key)
{
    (void)context, (void)request, (void)key;
}

/* The fresh answer to the key's question, or NULL. The key then serves miss_answer and
 * prefetch_consider, for the same request and in the same turn. */
static inline const struct answer_item *lookup_answer(const struct worker_context *context,
                                                      const struct request *request,
                                                      struct cache_key *key)
{
    lookup_prepare(context, request, key);
    return answer_cache_find(context->caches->answers, key, context->now);
}
