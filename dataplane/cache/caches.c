#include "dataplane/cache/caches.h"

enum {
    SHARE = 8, /* links and spans each get one part in this many */
    FAILURE_SHARE = 64,
};

bool caches_init(struct caches *caches, size_t capacity, unsigned readers)
{
    caches->links = cache_new(capacity / SHARE);
    caches->spans = cache_new(capacity / SHARE);
    caches->failures = cache_new(capacity / FAILURE_SHARE);
    caches->answers = cache_new(capacity - 2 * (capacity / SHARE) - capacity / FAILURE_SHARE);
    caches->reclaimer = reclaimer_new(readers);
    return caches->links && caches->spans && caches->failures && caches->answers &&
           caches->reclaimer;
}

void caches_free(struct caches *caches)
{
    cache_free(caches->answers);
    cache_free(caches->links);
    cache_free(caches->spans);
    cache_free(caches->failures);
    reclaimer_free(caches->reclaimer);
}

struct cache_key caches_link_key(const struct caches *caches, struct name name)
{
    return cache_key(caches->links, (struct question){name, TYPE_DS});
}

const struct trust *caches_find_link(const struct caches *caches, struct name name, uint32_t now)
{
    struct cache_key key = caches_link_key(caches, name);
    const struct cache_item *item = cache_find(caches->links, &key, now);
    return item ? cache_item_payload(item) : NULL;
}

void caches_store_link(const struct caches *caches, struct reader *reader,
                       const struct trust *trust, uint32_t now)
{
    if (trust->ttl == 0)
        return;
    struct cache_key key = caches_link_key(caches, trust_name(trust));
    struct cache_item *item = cache_item_new(key.question, now + trust->ttl, trust->size);
    if (!item)
        return;
    memcpy(cache_item_payload(item), trust, trust->size);
    cache_insert(caches->links, reader, &key, item, now);
}
