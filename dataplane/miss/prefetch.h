/* Refreshing popular answers before they expire. One worker per list. */
#pragma once

#include "dataplane/miss/lookup.h"
#include "dataplane/miss/pending.h"

enum {
    MAX_PREFETCHES = 16, /* started in one turn */
};

/* Zeroed, it is empty. */
struct prefetch_list {
    size_t count;
    struct prefetch {
        struct client_identity client;
        uint16_t type;
        struct name_buf name;
    } items[MAX_PREFETCHES];
};

/* Whether a hit on this item comes in the last tenth of its life, or its last second. */
static inline bool prefetch_is_due(const struct answer_item *item, uint32_t now)
{
    const struct cached_answer *cached = answer_item_value(item);
    return item->head.expires - now <= (item->head.expires - cached->received + 9) / 10;
}

/* Notes that the item is to be refreshed, if it is popular. Allocates nothing. */
void prefetch_note(struct prefetch_list *list, const struct worker_context *context,
                   const struct request *request, const struct cache_key *key,
                   const struct answer_item *item);

/* For each hit. A refresh is asked on behalf of this client. */
static inline void prefetch_consider(struct prefetch_list *list,
                                     const struct worker_context *context,
                                     const struct request *request, const struct cache_key *key,
                                     const struct answer_item *item)
{
    if (prefetch_is_due(item, context->now))
        prefetch_note(list, context, request, key, item);
}

/* Starts those refreshes. */
void prefetch_start(struct prefetch_list *list, struct pending *pending);
