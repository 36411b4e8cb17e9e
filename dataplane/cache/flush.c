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
    bool done = cache_remove(caches->links.table, reader, &key, removed) &&
                spans_forget(caches, reader, name);
    for (struct name above = name; above.labels > 0;) {
        above = name_parent(above);
        done &= spans_forget(caches, reader, above);
        key = caches_link_key(caches, above);
        const struct trust *link = caches_find_link(caches, above, now);
        if (link && reason_is_failure(link->reason))
            done &= cache_remove(caches->links.table, reader, &key, removed);
    }
    size_t failures = 0;
    key = cache_key(caches->failures.table, (struct question){name, 0});
    done &= cache_remove_name(caches->failures.table, reader, &key, &failures);
    key = caches_answer_key(caches, (struct question){name, 0});
    return cache_remove_name(caches->answers.table, reader, &key, removed) && done;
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

static bool answer_goes(void *context, const struct answer_item *item)
{
    const struct flush_scope *scope = context;
    const struct entry *entry = answer_item_value(item);
    return (scope->failures && reason_is_failure(entry->reason)) ||
           flush_scope_holds(scope, cache_item_name(&item->head)) ||
           (scope->zone_count > 0 && entry_has_alias_to(item, flush_scope_holds, scope));
}

static bool link_goes(void *context, const struct link_item *item)
{
    const struct flush_scope *scope = context;
    const struct trust *link = link_item_value(item);
    return (scope->failures && reason_is_failure(link->reason)) ||
           flush_scope_holds(scope, cache_item_name(&item->head));
}

/* A span of a zone above may cover names in the scope, too. A zone's spans and RRsets cannot be
 * found without its chain. */
static bool chain_goes(void *context, const struct chain_item *item)
{
    const struct flush_scope *scope = context;
    struct name zone = cache_item_name(&item->head);
    for (size_t i = 0; i < scope->zone_count; i++)
        if (name_within(scope->zones[i], zone))
            return true;
    return flush_scope_holds(scope, zone);
}

static bool failure_goes(void *context, const struct failure_item *item)
{
    const struct flush_scope *scope = context;
    (void)item;
    return scope->failures || scope->zone_count > 0; /* an alias may have led into the zone */
}

static void pause_sweep(const struct caches *caches, struct reader *reader)
{
    if (reader_can_retire(reader))
        reader_quiesce(reader);
    else
        make_room(caches, reader);
}

size_t caches_flush(const struct caches *caches, struct reader *reader,
                    const struct flush_scope *scope)
{
    void *context = (void *)scope;
    struct sweep links = {0};
    struct sweep chains = {0};
    struct sweep failures = {0};
    struct sweep answers = {0};
    reader_online(reader);
    while (!link_cache_sweep(caches->links, reader, &links, link_goes, context) ||
           !chain_cache_sweep(caches->chains, reader, &chains, chain_goes, context) ||
           !failure_cache_sweep(caches->failures, reader, &failures, failure_goes, context) ||
           !answer_cache_sweep(caches->answers, reader, &answers, answer_goes, context))
        pause_sweep(caches, reader);
    reader_quiesce(reader);
    reader_offline(reader);
    return links.removed + answers.removed;
}
