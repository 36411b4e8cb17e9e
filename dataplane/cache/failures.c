#include "dataplane/cache/failures.h"

#include "dataplane/base/loop.h"
#include "dataplane/cache/variant.h"
#include "validator/base/util.h"

enum {
    MEMORY = 2 * FAILURE_LONGEST_HOLD, /* seconds for which the next failure counts as a repeat */
};

static const struct failure *last_failure(const struct caches *caches, const struct cache_key *key,
                                          uint64_t now)
{
    const struct failure_item *item =
        failure_cache_find(caches->failures, key, (uint32_t)(now / SECOND));
    return item ? failure_item_value(item) : NULL;
}

const struct failure *failures_find(const struct caches *caches, const struct cache_key *asked,
                                    uint64_t now)
{
    struct cache_key key = variant_key(caches->failures.table, asked->question, asked->variant);
    const struct failure *failure = last_failure(caches, &key, now);
    return failure && now < failure->until ? failure : NULL;
}

void failures_note(const struct caches *caches, struct reader *reader,
                   const struct cache_key *asked, struct failure failure, bool backs_off,
                   uint64_t now)
{
    struct cache_key key = variant_key(caches->failures.table, asked->question, asked->variant);
    const struct failure *last = last_failure(caches, &key, now);
    if (last && now < last->until) /* another worker has failed on it too */
        return;
    failure.hold = last && backs_off ? (uint8_t)MIN(2 * last->hold, FAILURE_LONGEST_HOLD) : 1;
    failure.until = now + failure.hold * SECOND;
    uint32_t seconds = (uint32_t)(now / SECOND);
    struct failure_item *item = failure_item_new(&key, seconds + MEMORY, sizeof failure);
    if (!item)
        return;
    *failure_item_value(item) = failure;
    failure_cache_insert(caches->failures, reader, &key, item, seconds);
}

void failures_forget(const struct caches *caches, struct reader *reader,
                     const struct cache_key *asked)
{
    struct cache_key key = variant_key(caches->failures.table, asked->question, asked->variant);
    size_t removed = 0;
    cache_remove(caches->failures.table, reader, &key, &removed);
}
