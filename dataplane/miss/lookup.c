#include "dataplane/miss/lookup.h"

struct inquiry lookup_inquiry(const struct worker_context *context, const struct request *request,
                              const struct cache_key *key)
{
    struct inquiry inquiry = {*key, identity_of(&context->settings->plan, request, key->question)};
    lookup_prepare(context, request, &inquiry.view);
    return inquiry;
}

__attribute__((noinline)) const struct answer_item *
lookup_variants(const struct worker_context *context, const struct request *request,
                const struct cache_key *key)
{
    struct inquiry inquiry = lookup_inquiry(context, request, key);
    return inquiry_find(&inquiry, context->caches, context->settings, context->now);
}
