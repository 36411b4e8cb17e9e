/* Finding the cached answer that one client may have. The worker's thread only; nothing here locks
 * or allocates. */
#pragma once

#include <stdatomic.h>

#include "dataplane/context/context.h"
#include "dataplane/miss/inquiry.h"

/* Turns a plain key into the one that lookup_answer tries first, so that it can be prefetched. It
 * may be called again, or not at all. */
static inline void lookup_prepare(const struct worker_context *context,
                                  const struct request *request, struct cache_key *key)
{
    const struct settings *settings = context->settings;
    if (request->client.group != NO_GROUP && plan_has_views(&settings->plan) &&
        key->variant.size == 0)
        variant_enter_view(key, group_name(&settings->groups, request->client.group));
}

/* The key is plain, or prepared for this request. */
struct inquiry lookup_inquiry(const struct worker_context *context, const struct request *request,
                              const struct cache_key *key);

/* For lookup_answer, where one look does not settle it. */
const struct answer_item *lookup_variants(const struct worker_context *context,
                                          const struct request *request,
                                          const struct cache_key *key);

/* The fresh answer to the key's question, or NULL. The key then serves miss_answer and
 * prefetch_consider, for the same request and in the same turn. */
static inline const struct answer_item *lookup_answer(const struct worker_context *context,
                                                      const struct request *request,
                                                      struct cache_key *key)
{
    lookup_prepare(context, request, key);
    const struct farm_plan *plan = &context->settings->plan;
    const struct answer_item *item = answer_cache_find(context->caches->answers, key, context->now);
    bool is_settled = item ? atomic_load_explicit(&answer_item_value(item)->stamp,
                                                  memory_order_relaxed) == plan->stamp
                           : plan->subnets.count == 0;
    return is_settled ? item : lookup_variants(context, request, key);
}
