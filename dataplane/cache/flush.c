#include "dataplane/cache/flush.h"

#include <stdlib.h>

#include "dataplane/cache/key_history.h"
#include "dataplane/cache/spans.h"

/* Work is counted in slots, so that a busy machine gives the same counts as an idle one. */
enum {
    ITEM_WORK = 128,        /* an item is a wait for memory */
    COMMAND_WORK = 8 << 20, /* some 20 ms */
    TICK_WORK = 2 << 20,
};

/* In the order of a pass. */
enum table {
    LINKS,
    CHAINS,
    FAILURES,
    ANSWERS,
    SPANS,
    RRSETS,
    TABLE_COUNT,
};

struct vetoes {
    struct cache_veto of[TABLE_COUNT];
    struct link_visit link;
    struct nsec_chain_visit nsec_chain;
    struct failure_visit failure;
    struct answer_visit answer;
    struct span_visit span;
    struct rrset_visit rrset;
    struct outdated outdated;
};

struct flusher {
    uint64_t generation;
    uint64_t to_sweep, swept; /* the last flush that needs a pass, and the last that has had one */
    uint64_t removed;         /* the last whose items were all removed by their keys */
    uint64_t pass;            /* the generation at which the pass under way began; or 0 */
    enum table table;
    struct sweep sweep;
    /* Used in turn. Every thread has caught up since the other one was replaced. */
    struct vetoes vetoes[2];
};

struct flusher *flusher_new(void)
{
    return calloc(1, sizeof(struct flusher));
}

void flusher_free(struct flusher *flusher)
{
    free(flusher);
}

static struct cache *table_of(const struct caches *caches, enum table table)
{
    struct cache *const tables[TABLE_COUNT] = {
        [LINKS] = caches->links.table,       [CHAINS] = caches->chains.table,
        [FAILURES] = caches->failures.table, [ANSWERS] = caches->answers.table,
        [SPANS] = caches->spans.table,       [RRSETS] = caches->rrsets.table,
    };
    return tables[table];
}

static void publish(const struct caches *caches, const struct vetoes *vetoes)
{
    for (enum table table = 0; table < TABLE_COUNT; table++)
        cache_set_veto(table_of(caches, table), vetoes ? &vetoes->of[table] : NULL);
}

static void bind_vetoes(struct vetoes *vetoes)
{
    struct outdated *outdated = &vetoes->outdated;
    uint32_t generation = (uint32_t)outdated->generation;
#define BIND(table, kind)                                                                          \
    (vetoes->kind = (struct kind##_visit){outdated_##kind, outdated},                              \
     vetoes->of[table] = (struct cache_veto){generation, kind##_visit_item, &vetoes->kind})
    BIND(LINKS, link);
    BIND(CHAINS, nsec_chain);
    BIND(FAILURES, failure);
    BIND(ANSWERS, answer);
    BIND(SPANS, span);
    BIND(RRSETS, rrset);
#undef BIND
}

bool flush_scope_holds(const void *scope, struct name name)
{
    const struct flush_scope *given = scope;
    for (size_t i = 0; i < given->zone_count; i++)
        if (name_within(name, given->zones[i]))
            return true;
    for (size_t i = 0; i < given->name_count; i++)
        if (name_within(name, given->names[i]))
            return true;
    return false;
}

static bool needs_pass(const struct flush_scope *scope)
{
    return scope->failures || scope->about_keys || scope->zone_count > 0 || scope->name_count > 1;
}

static bool is_empty(const struct flush_scope *scope)
{
    return !needs_pass(scope) && scope->name_count == 0;
}

void flush_begin(const struct caches *caches, const struct flush_scope *scope)
{
    struct flusher *flusher = caches->flusher;
    if (is_empty(scope))
        return;
    for (size_t i = 0; i < scope->zone_count; i++)
        key_history_forget(caches->key_history, scope->zones[i]);
    const struct vetoes *last = &flusher->vetoes[flusher->generation % 2];
    struct vetoes *next = &flusher->vetoes[++flusher->generation % 2];
    outdated_extend(&next->outdated, &last->outdated, scope, flusher->swept, flusher->removed);
    bind_vetoes(next);
    publish(caches, next);
}

void flush_catch_up(const struct caches *caches, struct reader *reader)
{
    reader_set_generation(reader, (uint32_t)caches->flusher->generation);
}

uint64_t flush_generation(const struct caches *caches)
{
    return caches->flusher->generation;
}

bool flush_is_sweeping(const struct caches *caches)
{
    return caches->flusher->swept < caches->flusher->to_sweep;
}

static void lift_vetoes_if_swept(const struct caches *caches)
{
    if (!flush_is_sweeping(caches))
        publish(caches, NULL);
}

static size_t work_of(struct sweep sweep)
{
    return sweep.position + ITEM_WORK * sweep.visited;
}

/* A pass settles the flushes that came before its start. Returns how many answers and links
 * went. */
static size_t sweep_for(const struct caches *caches, struct reader *reader, size_t most_work)
{
    struct flusher *flusher = caches->flusher;
    size_t removed = 0;
    for (size_t work = 0;
         work < most_work && flush_is_sweeping(caches) && reader_can_retire(reader);) {
        flusher->pass = flusher->pass ?: flusher->generation;
        struct sweep before = flusher->sweep;
        bool ended = cache_purge(table_of(caches, flusher->table), reader, &flusher->sweep);
        work += work_of(flusher->sweep) - work_of(before);
        if (flusher->table == LINKS || flusher->table == ANSWERS)
            removed += flusher->sweep.removed - before.removed;
        if (!ended)
            continue;
        flusher->sweep = (struct sweep){0};
        flusher->table = (flusher->table + 1) % TABLE_COUNT;
        if (flusher->table == 0) {
            flusher->swept = flusher->pass;
            flusher->pass = 0;
        }
    }
    lift_vetoes_if_swept(caches);
    return removed;
}

/* A zone's spans and RRsets cannot be found without its chain. False if some is left. */
static bool remove_name(const struct caches *caches, struct reader *reader, struct name name,
                        size_t *removed)
{
    bool done = true;
    for (struct name above = name;; above = name_parent(above)) {
        struct cache_key key = caches_link_key(caches, above);
        done &= cache_remove_outdated(caches->links.table, reader, &key, removed);
        done &= spans_forget(caches, reader, above);
        if (above.labels == 0)
            break;
    }
    struct cache_key key = cache_key(caches->failures.table, (struct question){name, 0});
    done &= cache_remove_name(caches->failures.table, reader, &key, &(size_t){0});
    key = caches_answer_key(caches, (struct question){name, 0});
    return cache_remove_name(caches->answers.table, reader, &key, removed) && done;
}

/* Where the marks did not fit, more than the name is outdated. */
static bool was_widened(const struct flusher *flusher)
{
    const struct outdated *outdated = &flusher->vetoes[flusher->generation % 2].outdated;
    return outdated->names[0].marks[MARK_ZONE] == flusher->generation;
}

struct flush_result flush_finish(const struct caches *caches, struct reader *reader,
                                 const struct flush_scope *scope)
{
    struct flusher *flusher = caches->flusher;
    struct flush_result result = {0};
    if (is_empty(scope))
        return result;
    flush_catch_up(caches, reader);
    reader_online(reader);
    if (!needs_pass(scope) && remove_name(caches, reader, scope->names[0], &result.removed) &&
        !was_widened(flusher)) {
        flusher->removed = flusher->generation;
        lift_vetoes_if_swept(caches);
    } else {
        flusher->to_sweep = flusher->generation;
        result.removed += sweep_for(caches, reader, COMMAND_WORK);
        result.sweeping = flush_is_sweeping(caches);
    }
    reader_offline(reader);
    return result;
}

void flush_sweep(const struct caches *caches, struct reader *reader)
{
    if (!flush_is_sweeping(caches))
        return;
    reader_online(reader);
    sweep_for(caches, reader, TICK_WORK);
    reader_offline(reader);
}

size_t caches_flush(const struct caches *caches, struct reader *reader,
                    const struct flush_scope *scope)
{
    flush_begin(caches, scope);
    return flush_finish(caches, reader, scope).removed;
}
