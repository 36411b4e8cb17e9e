/* The parts of table.h that go through many sets: the search for a name's items, and the sweep. */
#include "dataplane/cache/slots.h"
#include "dataplane/cache/table.h"
#include "validator/base/util.h"

enum {
    TYPE_COUNT = UINT16_MAX + 1,
    MAX_SETS_SEARCHED = 1 << 20, /* for a name: some 10 ms */
    SWEEP_SLOTS = 16384,
};

/* Each set, or each type's set if that is enough and they are fewer. */
static size_t sets_to_search(const struct cache *cache)
{
    return cache->has_variants ? cache->set_count : MIN(cache->set_count, (size_t)TYPE_COUNT);
}

static void search_name(struct cache *cache, const struct cache_key *key,
                        void (*found)(void *context, struct choice choice), void *context)
{
    struct cache_key typed = *key;
    size_t sets = sets_to_search(cache);
    bool by_type = sets < cache->set_count; /* then two types may share a set */
    for (size_t i = 0; i < sets; i++) {
        typed.question.type = (uint16_t)i;
        slot *set = by_type ? set_of(cache, &typed) : cache->sets[i];
        for (unsigned ways = ways_with_tag(set, key); ways; ways &= ways - 1) {
            struct choice choice = {&set[__builtin_ctz(ways)], 0};
            choice.word = *choice.slot;
            if (by_type ? holds_key(choice.word, &typed) : holds_name(choice.word, key))
                found(context, choice);
        }
    }
}

struct removal {
    struct cache *cache;
    struct reader *reader;
    size_t removed;
};

static void remove_found(void *context, struct choice choice)
{
    struct removal *removal = context;
    removal->removed += replace(removal->cache, removal->reader, choice, 0);
}

bool cache_remove_name(struct cache *cache, struct reader *reader, const struct cache_key *key,
                       size_t *removed)
{
    if (sets_to_search(cache) > MAX_SETS_SEARCHED)
        return false;
    struct removal removal = {cache, reader};
    search_name(cache, key, remove_found, &removal);
    *removed += removal.removed;
    return reader_can_retire(reader);
}

struct name_visit {
    const struct cache_veto *veto;
    bool (*visit)(void *context, const struct cache_item *item);
    void *context;
};

static void visit_found(void *context, struct choice choice)
{
    const struct name_visit *visit = context;
    if (!is_outdated(visit->veto, item_in(choice.word)))
        visit->visit(visit->context, item_in(choice.word));
}

void untyped_visit_name(struct cache *cache, const struct cache_key *key,
                        bool (*visit)(void *context, const struct cache_item *item), void *context)
{
    search_name(cache, key, visit_found, &(struct name_visit){cache->veto, visit, context});
}

/* Without `goes`, what the veto hides is removed. */
bool untyped_sweep(struct cache *cache, struct reader *reader, struct sweep *sweep,
                   bool (*goes)(void *context, const struct cache_item *item), void *context)
{
    const struct cache_veto *veto = cache->veto;
    size_t slots = cache->set_count * WAYS;
    for (size_t end = MIN(sweep->position + SWEEP_SLOTS, slots); sweep->position < end;
         sweep->position++) {
        struct choice choice = {&cache->sets[sweep->position / WAYS][sweep->position % WAYS], 0};
        choice.word = *choice.slot;
        struct cache_item *item = item_in(choice.word);
        if (!item)
            continue;
        sweep->visited++;
        bool outdated = is_outdated(veto, item);
        if (goes ? outdated || !goes(context, item) : !outdated)
            continue;
        if (!reader_can_retire(reader))
            return false;
        sweep->removed += replace(cache, reader, choice, 0);
    }
    return sweep->position == slots;
}

bool cache_purge(struct cache *cache, struct reader *reader, struct sweep *sweep)
{
    return ledger_items(&cache->ledger) == 0 || untyped_sweep(cache, reader, sweep, NULL, NULL);
}
