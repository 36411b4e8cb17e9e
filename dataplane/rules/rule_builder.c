#include "dataplane/rules/rule_builder.h"

#include <stdlib.h>

#include "dataplane/rules/settle.h"
#include "validator/base/util.h"

enum {
    /* An overlay is merged at a sixteenth of its base, within these numbers of entries. */
    MERGE_SHARE = 16,
    MERGE_MIN = 256,
    MERGE_MAX = 64 << 10,
};

struct rule_builder {
    struct rule_table *table;
    struct draft draft;
    struct rule_limits limits;
    size_t given;
    struct entry *last; /* in the log */
};

struct rule_builder *rule_builder_new(struct rule_limits limits)
{
    struct rule_builder *builder = calloc(1, sizeof *builder);
    if (!builder)
        return NULL;
    limits.bytes = MIN(limits.bytes, UINT32_MAX);
    builder->limits = limits;
    builder->draft.bytes_limit = limits.bytes;
    record_store_init(&builder->draft.store);
    builder->table = calloc(1, sizeof *builder->table);
    if (builder->table)
        builder->draft.layer = builder->table->base = layer_new();
    if (builder->table && builder->table->base)
        return builder;
    rule_builder_abandon(builder);
    return NULL;
}

static bool start_from_overlay(struct draft *draft, const struct layer *overlay)
{
    draft->layer->entry_count = overlay->entry_count;
    draft->layer->prefix_count = overlay->prefix_count;
    return region_copy(&draft->layer->entries, &overlay->entries) &&
           region_copy(&draft->store.sets, &overlay->records);
}

/* `overlay` is the one to go on from, or NULL. */
static bool start_ancestors(struct rule_builder *builder, const struct layer *overlay)
{
    struct draft *draft = &builder->draft;
    draft->layer->ancestors = ancestors_copy(overlay ? overlay->ancestors : NULL);
    draft->ancestors.layer = draft->layer->ancestors;
    draft->ancestors.base = draft->base ? draft->base->ancestors : NULL;
    draft->ancestors.depths = builder->table->depths;
    return draft->layer->ancestors;
}

struct rule_builder *rule_builder_update(const struct rule_table *old, struct rule_limits limits)
{
    struct rule_builder *builder = rule_builder_new(limits);
    if (!builder)
        return NULL;
    struct draft *draft = &builder->draft;
    *builder->table = *old;
    builder->table->overlay = draft->layer;
    draft->base = layer_hold(old->base);
    draft->bytes_limit -= MIN(draft->bytes_limit, layer_bytes(old->base));
    draft->counts = old->counts;
    if ((!old->overlay || start_from_overlay(draft, old->overlay)) &&
        (!old->base->ancestors || start_ancestors(builder, old->overlay)))
        return builder;
    rule_builder_abandon(builder);
    return NULL;
}

/* Where the rule's records now are in the store, or 0 if none can be used. */
static uint32_t take_records(struct draft *draft, struct bytes records)
{
    uint32_t at = record_store_find(&draft->store, records); /* those have been checked */
    if (at != 0)
        return at;
    enum change change = record_set_read(&draft->scratch, records);
    draft->changes[change]++;
    if (change == CHANGE_MALFORMED || draft->scratch.size == 0)
        return 0;
    return draft_store(draft, record_set_bytes(&draft->scratch));
}

/* Feeds put a name and its wildcard side by side, and those then share an entry from the start. */
static bool can_share(const struct entry *last, struct bytes key, unsigned sides, unsigned flags)
{
    return last && sides != (1U << SIDES) - 1 && last->flags == flags &&
           entry_action(last, sides >> SIDE_WILDCARD) == NO_ACTION &&
           bytes_equal(entry_key(last), key);
}

static struct entry *log_entry(struct rule_builder *builder, struct bytes key, unsigned flags)
{
    struct layer *layer = builder->draft.layer;
    struct entry *entry =
        (struct entry *)region_append(&layer->entries, entry_size_for(key.size, flags));
    if (!entry) {
        builder->draft.fault = FAULT_MEMORY;
        return NULL;
    }
    *entry = (struct entry){(uint8_t)key.size, (uint8_t)flags, NO_ACTIONS};
    memmove(entry->key, key.data, key.size); /* GCC would make a slow REP MOVS of memcpy */
    layer->entry_count++;
    layer->prefix_count += entry_is_prefix(entry);
    return entry;
}

static bool log_rule(struct rule_builder *builder, const struct rule *rule, unsigned flags)
{
    struct draft *draft = &builder->draft;
    if (draft->fault == FAULT_NONE && !(flags & ENTRY_REMOVAL) &&
        ++builder->given > builder->limits.rules)
        draft->fault = FAULT_RULES;
    if (draft->fault != FAULT_NONE)
        return false;

    uint8_t prefix[PREFIX_KEY_SIZE];
    struct bytes key = {rule->name.wire, rule->name.size};
    unsigned sides = 1U << (rule->trigger == TRIGGER_WILDCARD ? SIDE_WILDCARD : SIDE_EXACT);
    if (rule->trigger == TRIGGER_DOMAIN) {
        sides |= 1U << SIDE_WILDCARD;
        flags |= ENTRY_ONE_RULE;
    }
    if (rule->trigger < TRIGGER_CLIENT) {
        builder->table->depths[rule->name.labels] |= (uint8_t)sides;
    } else if (rule->prefix.length <= 8 * sizeof rule->prefix.ip) {
        unsigned shortest = ip_is_v4(&rule->prefix.ip) ? IPV4_PREFIX_BASE : 0;
        key =
            prefix_key(prefix, rule->trigger, &rule->prefix.ip, MAX(rule->prefix.length, shortest));
    } else {
        draft->changes[CHANGE_MALFORMED]++;
        return true;
    }

    uint32_t records = rule->action == ACTION_DATA ? take_records(draft, rule->records) : 0;
    if (rule->action == ACTION_DATA && records == 0)
        return draft->fault == FAULT_NONE;
    if (records != 0 || draft->base)
        flags |= ENTRY_WIDE;
    if (!can_share(builder->last, key, sides, flags))
        builder->last = log_entry(builder, key, flags);
    for (enum side side = 0; builder->last && side < SIDES; side++)
        if (sides >> side & 1)
            entry_set(builder->last, side, rule->action, records);
    return draft_fits(draft);
}

bool rule_builder_add(struct rule_builder *builder, const struct rule *rule)
{
    return log_rule(builder, rule, 0);
}

bool rule_builder_remove(struct rule_builder *builder, const struct rule *rule)
{
    return log_rule(builder, rule, ENTRY_REMOVAL);
}

bool rule_builder_set_soa(struct rule_builder *builder, struct bytes soa)
{
    if (builder->draft.fault == FAULT_NONE && !record_is_soa(soa))
        builder->draft.fault = FAULT_SOA;
    if (builder->draft.fault != FAULT_NONE)
        return false;
    memcpy(builder->table->soa, soa.data, soa.size);
    builder->table->soa_size = soa.size;
    return true;
}

static bool explain_fault(const struct rule_builder *builder, struct error *error)
{
    switch (builder->draft.fault) {
    case FAULT_RULES:
        return fail(error, "there are more than %zu rules, which is the limit",
                    builder->limits.rules);
    case FAULT_BYTES:
        return fail(error, "the rules need more than %zu bytes of memory, which is the limit",
                    builder->limits.bytes);
    case FAULT_SOA:
        return fail(error, "the SOA record is malformed");
    default:
        return fail(error, "there is not enough memory for the rules");
    }
}

struct rule_table *rule_builder_finish(struct rule_builder *builder, struct rule_report *report,
                                       struct error *error)
{
    struct draft *draft = &builder->draft;
    bool is_new_zone = !draft->base && builder->table->soa_size > 0;
    if (is_new_zone && !start_ancestors(builder, NULL))
        draft->fault = FAULT_MEMORY;
    if (draft->fault == FAULT_NONE)
        draft_settle(draft);
    if (draft->fault == FAULT_NONE && draft->base &&
        rule_counts_total(draft->counts) > builder->limits.rules)
        draft->fault = FAULT_RULES;
    if (report)
        *report = (struct rule_report){
            .duplicates = draft->changes[CHANGE_DUPLICATE],
            .conflicts = draft->changes[CHANGE_CONFLICT],
            .malformed = draft->changes[CHANGE_MALFORMED],
            .missing = draft->changes[CHANGE_MISSING],
        };
    struct rule_table *table = NULL;
    if (draft->fault == FAULT_NONE) {
        table = builder->table;
        table->counts = draft->counts;
        builder->table = NULL;
    } else {
        explain_fault(builder, error);
    }
    rule_builder_abandon(builder);
    return table;
}

void rule_builder_abandon(struct rule_builder *builder)
{
    if (!builder)
        return;
    rule_table_free(builder->table);
    region_free(&builder->draft.store.sets);
    free(builder);
}

bool rule_table_wants_merge(const struct rule_table *table)
{
    size_t most = MIN(MAX(table->base->entry_count / MERGE_SHARE, MERGE_MIN), MERGE_MAX);
    return table->overlay && table->overlay->entry_count > most;
}

static bool add_visited(void *builder, const struct rule *rule)
{
    return rule_builder_add(builder, rule);
}

struct rule_table *rule_table_merge(const struct rule_table *table, struct error *error)
{
    struct rule_builder *builder = rule_builder_new((struct rule_limits){SIZE_MAX, SIZE_MAX});
    if (!builder) {
        fail(error, "there is not enough memory for the rules");
        return NULL;
    }
    if (table->soa_size > 0)
        rule_builder_set_soa(builder, rule_table_soa(table));
    rule_table_walk(table, add_visited, builder);
    return rule_builder_finish(builder, NULL, error);
}
