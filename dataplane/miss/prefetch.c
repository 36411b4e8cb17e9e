#include "dataplane/miss/prefetch.h"

static bool is_hot(const struct cache *table, const struct cache_key *view,
                   const struct answer_item *item)
{
    if (item->head.variant_size == view->variant.size)
        return cache_is_hot(table, view);
    struct cache_key key = variant_key(table, view->question, cache_item_variant(&item->head));
    return cache_is_hot(table, &key);
}

void prefetch_note(struct prefetch_list *list, const struct worker_context *context,
                   const struct request *request, const struct cache_key *key,
                   const struct answer_item *item)
{
    struct cached_answer *cached = answer_item_value(item);
    if (!context->settings->prefetch || list->count == MAX_PREFETCHES ||
        item->head.expires - cached->received < 2 || reason_is_failure(cached->reason) ||
        cached->refreshing || !is_hot(context->caches->answers.table, key, item) ||
        atomic_exchange(&cached->refreshing, true))
        return;
    struct prefetch *refresh = &list->items[list->count++];
    refresh->client = identity_of(&context->settings->plan, request, key->question);
    refresh->type = key->question.type;
    name_store(&refresh->name, key->question.name);
}

void prefetch_start(struct prefetch_list *list, struct pending *pending)
{
    struct worker_context *context = pending->context;
    for (const struct prefetch *refresh = list->items; refresh < list->items + list->count;
         refresh++) {
        struct inquiry inquiry = inquiry_make(
            context->caches, context->settings,
            (struct question){name_of(&refresh->name), refresh->type}, &refresh->client);
        if (pending_refresh(pending, &inquiry))
            count(&context->loop.counters.cache_prefetches);
    }
    list->count = 0;
}
