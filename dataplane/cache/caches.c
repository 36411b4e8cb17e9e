#include "dataplane/cache/caches.h"

struct cache_usage caches_span_usage(const struct caches *caches)
{
    struct cache_usage chains = cache_usage(caches->chains.table);
    struct cache_usage spans = cache_usage(caches->spans.table);
    struct cache_usage rrsets = cache_usage(caches->rrsets.table);
    return (struct cache_usage){chains.items + spans.items + rrsets.items,
                                chains.bytes + spans.bytes + rrsets.bytes,
                                chains.capacity + spans.capacity + rrsets.capacity};
}

struct cache_key caches_answer_key(const struct caches *caches, struct question question)
{
    return cache_key(caches->answers.table, question);
}

struct cache_key caches_link_key(const struct caches *caches, struct name name)
{
    return cache_key(caches->links.table, (struct question){name, TYPE_DS});
}

const struct trust_link *caches_find_link(const struct caches *caches, struct name name,
                                          uint32_t now)
{
    struct cache_key key = caches_link_key(caches, name);
    const struct link_item *item = link_cache_find(caches->links, &key, now);
    return item ? link_item_value(item) : NULL;
}

void caches_store_link(const struct caches *caches, struct reader *reader,
                       const struct trust_link *trust, uint32_t now)
{
    if (trust->ttl == 0)
        return;
    struct cache_key key = caches_link_key(caches, trust_link_name(trust));
    struct link_item *item = link_item_new(&key, now + trust->ttl, trust->size);
    if (!item)
        return;
    memcpy(link_item_value(item), trust, trust->size);
    link_cache_insert(caches->links, reader, &key, item, now);
}
