/* What becomes of a query that the cache has no fresh answer to, short of the pending table; and
 * refreshing answers so that it does not come to that. The engine's thread only. */
#pragma once

#include "dataplane/query/engine.h"

/* As engine_answer. */
int miss_answer(struct engine *engine, const struct request *request, uint8_t *out);

/* An expired answer that may still be served (RFC 8767), or NULL. */
const struct cached_answer *miss_find_stale(struct engine *engine, const struct cache_key *key);

/* Whether a hit on this item comes in the last tenth of its life, or its last second. */
static inline bool miss_is_near(const struct answer_item *item, uint32_t now)
{
    const struct cached_answer *cached = answer_item_value(item);
    return item->head.expires - now <= (item->head.expires - cached->received + 9) / 10;
}

/* Notes that the item is to be refreshed, if it is popular. Allocates nothing. */
void miss_forestall(struct engine *engine, const struct cache_key *key,
                    const struct answer_item *item);
/* Starts those refreshes. */
void miss_start_refreshes(struct engine *engine);
