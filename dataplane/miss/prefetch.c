#include "dataplane/miss/prefetch.h"

void prefetch_note(struct prefetch_list *list, const struct worker_context *context,
                   const struct cache_key *key, const struct answer_item *item)
{
    struct cached_answer *cached = answer_item_value(item);
    if (!context->settings->prefetch || list->count == MAX_PREFETCHES ||
        item->head.expires - cached->received < 2 || reason_is_failure(cached->reason) ||
        cached->refreshing || !cache_is_hot(context->caches->answers.table, key) ||
        atomic_exchange(&cached->refreshing, true))
        return;
    struct prefetch *refresh = &list->items[list->count++];
    refresh->key = *key;
    refresh->key.question.name = name_store(&refresh->name, key->question.name);
}

void prefetch_start(struct prefetch_list *list, struct pending *pending)
{
    for (size_t i = 0; i < list->count; i++)
        if (pending_refresh(pending, &list->items[i].key))
            count(&pending->context->loop.counters.cache_prefetches);
    list->count = 0;
}
