#include "dataplane/cache/caches.h"

#include "dataplane/cache/flush.h"
#include "dataplane/cache/key_history.h"

enum {
    SHARE = 8, /* links and spans each get one part in this many */
    FAILURE_SHARE = 64,
};

bool caches_init(struct caches *caches, size_t capacity, unsigned readers)
{
    size_t share = capacity / SHARE;
    *caches = (struct caches){
        .answers = {cache_new(capacity - 2 * share - capacity / FAILURE_SHARE)},
        .links = {cache_new(share)},
        .failures = {cache_new(capacity / FAILURE_SHARE)},
        .chains = {cache_new(share / 4)},
        .spans = {cache_new(share - 2 * (share / 4))},
        .rrsets = {cache_new(share / 4)},
        .reclaimer = reclaimer_new(readers),
        .flusher = flusher_new(),
        .key_history = key_history_new(),
    };
    return caches->answers.table && caches->links.table && caches->failures.table &&
           caches->chains.table && caches->spans.table && caches->rrsets.table &&
           caches->reclaimer && caches->flusher && caches->key_history;
}

void caches_free(struct caches *caches)
{
    cache_free(caches->answers.table);
    cache_free(caches->links.table);
    cache_free(caches->failures.table);
    cache_free(caches->chains.table);
    cache_free(caches->spans.table);
    cache_free(caches->rrsets.table);
    reclaimer_free(caches->reclaimer);
    flusher_free(caches->flusher);
    key_history_free(caches->key_history);
}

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
