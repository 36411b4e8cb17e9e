#include "dataplane/cache/flush.h"

#include <unistd.h>

#include "dataplane/cache/entry.h"
#include "dataplane/cache/spans.h"

/* Lets a grace period pass, so that the reader can retire more. */
static void make_room(const struct caches *caches, struct reader *reader)
{
    reader_offline(reader);
    reclaimer_advance(caches->reclaimer);
    usleep(1000);
    reader_quiesce_offline(reader);
    reader_online(reader);
}

static bool try_flush(const struct caches *caches, struct reader *reader, struct name name,
                      uint32_t now, size_t *removed)
{
    struct cache_key key = caches_link_key(caches, name);
    bool done =
        cache_remove(caches->links, reader, &key, removed) && spans_forget(caches, reader, name);
    for (struct name above = name; above.labels > 0;) {
        above = name_parent(above);
        done &= spans_forget(caches, reader, above);
        key = caches_link_key(caches, above);
        const struct trust *link = caches_find_link(caches, above, now);
        if (link && reason_is_failure(link->reason))
            done &= cache_remove(caches->links, reader, &key, removed);
    }
    size_t failures = 0;
    key = cache_key(caches->failures, (struct question){name, 0});
    done &= cache_remove_name(caches->failures, reader, &key, &failures);
    key = cache_key(caches->answers, (struct question){name, 0});
    return cache_remove_name(caches->answers, reader, &key, removed) && done;
}

size_t caches_flush_name(const struct caches *caches, struct reader *reader, struct name name,
                         uint32_t now)
{
    size_t removed = 0;
    reader_online(reader);
    while (!try_flush(caches, reader, name, now, &removed))
        make_room(caches, reader);
    reader_quiesce(reader);
    reader_offline(reader);
    return removed;
}

bool flush_scope_holds(const void *scope, struct name name)
{
    const struct flush_scope *given = scope;
    for (size_t i = 0; i < given->zone_count; i++)
        if (name_within(name, given->zones[i]))
            return true;
    return false;
}

static bool answer_goes(void *context, const struct cache_item *item)
{
    const struct flush_scope *scope = context;
    const struct entry *entry = cache_item_payload(item);
    return (scope->failures && reason_is_failure(entry->reason)) ||
           flush_scope_holds(scope, cache_item_name(item)) ||
           (scope->zone_count > 0 && entry_has_alias_to(item, flush_scope_holds, scope));
}

static bool link_goes(void *context, const struct cache_item *item)
{
    const struct flush_scope *scope = context;
    const struct trust *link = cache_item_payload(item);
    return (scope->failures && reason_is_failure(link->reason)) ||
           flush_scope_holds(scope, cache_item_name(item));
}

/* A span of a zone above may cover names in the scope, too. */
static bool span_goes(void *context, const struct cache_item *item)
{
    const struct flush_scope *scope = context;
    for (size_t i = 0; i < scope->zone_count; i++)
        if (name_within(scope->zones[i], cache_item_name(item)))
            return true;
    return flush_scope_holds(scope, cache_item_name(item));
}

static bool failure_goes(void *context, const struct cache_item *item)
{
    const struct flush_scope *scope = context;
    (void)item;
    return scope->failures || scope->zone_count > 0; /* an alias may have led into the zone */
}

static size_t sweep(const struct caches *caches, struct reader *reader, struct cache *cache,
                    cache_visitor *goes, const struct flush_scope *scope)
{
    struct sweep sweep = {.visit = goes, .context = (void *)scope};
    while (!cache_sweep(cache, reader, &sweep)) {
        if (reader_can_retire(reader))
            reader_quiesce(reader);
        else
            make_room(caches, reader);
    }
    return sweep.removed;
}

size_t caches_flush(const struct caches *caches, struct reader *reader,
                    const struct flush_scope *scope)
{
    reader_online(reader);
    size_t removed = sweep(caches, reader, caches->links, link_goes, scope);
    sweep(caches, reader, caches->spans, span_goes, scope);
    sweep(caches, reader, caches->failures, failure_goes, scope);
    removed += sweep(caches, reader, caches->answers, answer_goes, scope);
    reader_quiesce(reader);
    reader_offline(reader);
    return removed;
}
