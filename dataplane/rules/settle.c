#include "dataplane/rules/settle.h"

#include "validator/base/util.h"

uint32_t draft_store(struct draft *draft, struct bytes records)
{
    uint32_t at = record_store_put(&draft->store, records);
    if (at == 0)
        draft->fault = FAULT_MEMORY;
    return draft_fits(draft) ? at : 0;
}

/* `sign` is 1 or -1. */
static inline void tally(struct rule_counts *counts, const struct entry *entry, size_t sign)
{
    if (entry_is_empty(entry))
        return;
    counts->distinct += sign;
    if (entry_is_prefix(entry)) {
        *(entry_trigger(entry) == TRIGGER_CLIENT ? &counts->clients : &counts->answers) += sign;
        return;
    }
    counts->names += sign * (entry_action(entry, SIDE_EXACT) != NO_ACTION);
    counts->wildcards += sign * (entry_action(entry, SIDE_WILDCARD) != NO_ACTION);
}

static void count_in_ancestors(struct draft *draft, const struct entry *entry, int change)
{
    if (!draft->ancestors.layer || entry_is_prefix(entry) || draft->fault != FAULT_NONE)
        return;
    if (!ancestors_count(&draft->ancestors, name_over_within(entry->key, entry->key_size), change))
        draft->fault = FAULT_MEMORY;
    draft_fits(draft);
}

static uint32_t records_or_none(const struct entry *entry, enum side side)
{
    return entry_action(entry, side) == ACTION_DATA ? entry_records(entry, side) : 0;
}

static enum change change_records(struct draft *draft, struct entry *entry, enum side side,
                                  const struct entry *given)
{
    struct record_set *set = &draft->scratch;
    struct bytes held = stored_records(&draft->store.sets, entry_records(entry, side));
    struct bytes records = stored_records(&draft->store.sets, entry_records(given, side));
    memcpy(set->bytes, held.data, held.size);
    set->size = held.size;
    enum change change = given->flags & ENTRY_REMOVAL ? record_set_remove(set, records)
                                                      : record_set_add(set, records);
    if (set->size == held.size)
        return change;
    uint32_t at = set->size > 0 ? draft_store(draft, record_set_bytes(set)) : 0;
    entry_set(entry, side, at ? ACTION_DATA : NO_ACTION, at);
    return change;
}

static enum change change_side(struct draft *draft, struct entry *entry, enum side side,
                               const struct entry *given)
{
    unsigned held = entry_action(entry, side);
    unsigned action = entry_action(given, side);
    if (held == ACTION_DATA && action == ACTION_DATA)
        return change_records(draft, entry, side, given);
    if (given->flags & ENTRY_REMOVAL) {
        if (held != action)
            return CHANGE_MISSING;
        entry_set(entry, side, NO_ACTION, 0);
        return CHANGE_MADE;
    }
    if (held == action)
        return CHANGE_DUPLICATE;
    if (held == NO_ACTION || action == ACTION_PASS)
        entry_set(entry, side, action, records_or_none(given, side));
    return held == NO_ACTION ? CHANGE_MADE : CHANGE_CONFLICT;
}

static void change_entry(struct draft *draft, struct entry *entry, const struct entry *given)
{
    enum change worst = CHANGE_MADE;
    bool was_empty = entry_is_empty(entry);
    tally(&draft->counts, entry, (size_t)-1);
    for (enum side side = 0; side < SIDES; side++) {
        if (entry_action(given, side) == NO_ACTION)
            continue;
        enum change change = change_side(draft, entry, side, given);
        worst = MAX(worst, change);
        if (!(given->flags & ENTRY_ONE_RULE))
            draft->changes[change]++;
    }
    if (given->flags & ENTRY_ONE_RULE)
        draft->changes[worst]++;
    tally(&draft->counts, entry, 1);
    if (entry_is_empty(entry) != was_empty)
        count_in_ancestors(draft, entry, was_empty ? 1 : -1);
    draft->has_garbage = true;
}

static void take_from_base(struct draft *draft, struct entry *entry, uint64_t hash)
{
    const struct entry *old = draft->base ? layer_find(draft->base, entry_key(entry), hash) : NULL;
    for (enum side side = 0; side < SIDES; side++) {
        unsigned action = old ? entry_action(old, side) : NO_ACTION;
        uint32_t at = 0;
        if (action == ACTION_DATA)
            at =
                draft_store(draft, stored_records(&draft->base->records, entry_records(old, side)));
        entry_set(entry, side, action == ACTION_DATA && at == 0 ? NO_ACTION : action, at);
    }
}

/* A narrow entry has no room for records, so `wide` takes its place. */
static void take_over(struct entry *wide, struct entry *narrow)
{
    wide->actions = narrow->actions;
    for (enum side side = 0; side < SIDES; side++)
        entry_set(narrow, side, NO_ACTION, 0);
}

/* Settles an entry of the log. Those settled so far end at `end`; returns their new end. */
static size_t settle_entry(struct draft *draft, const struct entry *logged, uint64_t hash,
                           size_t end)
{
    struct layer *layer = draft->layer;
    uint32_t *slot = layer_slot(layer, entry_key(logged), hash);
    struct entry *held = slot ? layer_entry(layer, *slot) : NULL;
    if (held && (held->flags & ENTRY_WIDE || !(logged->flags & ENTRY_WIDE))) {
        change_entry(draft, held, logged);
        return end;
    }
    size_t size = entry_size(logged);
    struct entry *entry = layer_entry(layer, end);
    if (entry != logged)
        memmove(entry, logged, size);
    if (slot)
        *slot = (uint32_t)end;
    else
        layer_insert(layer, hash, (uint32_t)end);
    layer->entry_count += !slot;
    layer->prefix_count += !slot && entry_is_prefix(entry);
    if (entry->flags & ENTRY_SETTLED)
        return end + size;
    if (held || draft->base || entry->flags & ENTRY_REMOVAL) {
        uint8_t given[ENTRY_MAX_SIZE];
        memcpy(given, entry, size);
        if (held)
            take_over(entry, held);
        else
            take_from_base(draft, entry, hash);
        change_entry(draft, entry, (const struct entry *)given);
    } else {
        tally(&draft->counts, entry, 1);
        count_in_ancestors(draft, entry, 1);
    }
    entry->flags = (entry->flags & ENTRY_WIDE) | ENTRY_SETTLED;
    return end + size;
}

static void settle_log(struct draft *draft)
{
    struct layer *layer = draft->layer;
    size_t end = 0;
    struct batch batch;
    layer->entry_count = layer->prefix_count = 0;
    for (size_t at = 0; draft->fault == FAULT_NONE && layer_next_batch(layer, &at, &batch);)
        for (size_t i = 0; i < batch.count; i++)
            end = settle_entry(draft, layer_entry(layer, batch.places[i]), batch.hashes[i], end);
    layer->entries.size = end;
    region_trim(&layer->entries);
}

static void drop_unused_records(struct draft *draft)
{
    struct layer *layer = draft->layer;
    struct region old = draft->store.sets;
    record_store_init(&draft->store);
    for (size_t at = 0; at < layer->entries.size && draft->fault == FAULT_NONE;
         at += entry_size(layer_entry(layer, at))) {
        struct entry *entry = layer_entry(layer, at);
        for (enum side side = 0; side < SIDES; side++)
            if (entry_action(entry, side) == ACTION_DATA)
                entry_set(entry, side, ACTION_DATA,
                          draft_store(draft, stored_records(&old, entry_records(entry, side))));
    }
    region_free(&old);
}

void draft_settle(struct draft *draft)
{
    struct layer *layer = draft->layer;
    size_t logged = layer->entry_count;
    if (!layer_make_index(layer, logged)) {
        draft->fault = FAULT_MEMORY;
        return;
    }
    settle_log(draft);
    if (draft->has_garbage && draft->store.sets.size > 0)
        drop_unused_records(draft);
    if (draft->fault != FAULT_NONE)
        return;
    layer->records = draft->store.sets;
    draft->store.sets = (struct region){0};
    region_trim(&layer->records);
    bool is_sparse = !draft->base && layer->entry_count < logged - logged / 4;
    if ((is_sparse && !layer_reindex(layer, layer->entry_count)) ||
        (layer->ancestors && !ancestors_finish(&draft->ancestors)) ||
        (layer->prefix_count > 0 && !layer_index_prefixes(layer)))
        draft->fault = FAULT_MEMORY;
}
