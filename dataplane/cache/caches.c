#include "dataplane/cache/caches.h"

#include <unistd.h>

#include "dataplane/cache/spans.h"

enum {
    SHARE = 8, /* links and spans each get one part in this many */
};

bool caches_init(struct caches *caches, size_t capacity, unsigned readers)
{
    caches->links = cache_new(capacity / SHARE);
    caches->spans = cache_new(capacity / SHARE);
    caches->answers = cache_new(capacity - 2 * (capacity / SHARE));
    caches->reclaimer = reclaimer_new(readers);
    return caches->links && caches->spans && caches->answers && caches->reclaimer;
}

void caches_free(struct caches *caches)
{
    cache_free(caches->answers);
    cache_free(caches->links);
    cache_free(caches->spans);
    reclaimer_free(caches->reclaimer);
}

static struct cache_key link_key(const struct caches *caches, struct name name)
{
    return cache_key(caches->links, (struct question){name, TYPE_DS});
}

const struct trust *caches_find_link(const struct caches *caches, struct name name, uint32_t now)
{
    struct cache_key key = link_key(caches, name);
    const struct cache_item *item = cache_find(caches->links, &key, now);
    return item ? cache_item_payload(item) : NULL;
}

void caches_store_link(const struct caches *caches, struct reader *reader,
                       const struct trust *trust, uint32_t now)
{
    if (trust->ttl == 0)
        return;
    struct cache_key key = link_key(caches, trust_name(trust));
    struct cache_item *item = cache_item_new(key.question, now + trust->ttl, trust->size);
    if (!item)
        return;
    memcpy(cache_item_payload(item), trust, trust->size);
    cache_insert(caches->links, reader, &key, item, now);
}

static bool try_flush(const struct caches *caches, struct reader *reader, struct name name,
                      uint32_t now, size_t *removed)
{
    struct cache_key key = link_key(caches, name);
    bool done =
        cache_remove(caches->links, reader, &key, removed) && spans_forget(caches, reader, name);
    for (struct name above = name; above.labels > 0;) {
        above = name_parent(above);
        done &= spans_forget(caches, reader, above);
        key = link_key(caches, above);
        const struct trust *link = caches_find_link(caches, above, now);
        if (link && reason_is_failure(link->reason))
            done &= cache_remove(caches->links, reader, &key, removed);
    }
    key = cache_key(caches->answers, (struct question){name, 0});
    return cache_remove_name(caches->answers, reader, &key, removed) && done;
}

size_t caches_flush_name(const struct caches *caches, struct reader *reader, struct name name,
                         uint32_t now)
{
    size_t removed = 0;
    for (;;) {
        reader_online(reader);
        bool done = try_flush(caches, reader, name, now, &removed);
        reader_quiesce(reader);
        reader_offline(reader);
        if (done)
            return removed;
        reclaimer_advance(caches->reclaimer);
        usleep(1000);
    }
}
