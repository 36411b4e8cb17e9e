#include "dataplane/rules/rule_table.h"

#include <stdlib.h>

#include "dataplane/rules/ancestors.h"
#include "dataplane/rules/record_store.h"
#include "dataplane/rules/rule_hash.h"
#include "validator/base/util.h"

void rule_key_init(struct rule_key *key, struct name name)
{
    key->name = name;
    rule_hash_suffixes(name, key->hashes);
}

/* The side of the ancestor with this many labels that covers the key's name. */
static inline enum side side_for(const struct rule_key *key, unsigned labels)
{
    return labels == key->name.labels ? SIDE_EXACT : SIDE_WILDCARD;
}

static inline bool may_match(const struct rule_table *table, const struct rule_key *key,
                             unsigned labels)
{
    return table->depths[labels] >> side_for(key, labels) & 1;
}

void rule_table_prefetch(const struct rule_table *table, const struct rule_key *key)
{
    for (unsigned labels = 0; labels <= key->name.labels; labels++) {
        if (!may_match(table, key, labels))
            continue;
        __builtin_prefetch(layer_bucket(table->base, key->hashes[labels]));
        if (table->overlay)
            __builtin_prefetch(layer_bucket(table->overlay, key->hashes[labels]));
    }
}

static void prefetch_exists(const struct rule_table *table, uint64_t hash, unsigned depth)
{
    if (depth & ~DEPTH_ANCESTOR)
        __builtin_prefetch(layer_bucket(table->base, hash));
    if (depth & DEPTH_ANCESTOR)
        __builtin_prefetch(layer_bucket(table->base->ancestors, hash));
}

void rule_table_prefetch_rule(const struct rule_table *table, const struct rule_key *key)
{
    for (unsigned labels = 0; labels <= key->name.labels; labels++) {
        if (!may_match(table, key, labels))
            continue;
        uint64_t hash = key->hashes[labels];
        struct bucket *bucket = layer_bucket(table->base, hash);
        unsigned matches = bucket_matches(bucket, hash);
        if (matches) {
            const uint8_t *entry =
                table->base->entries.bytes + bucket->entries[__builtin_ctz(matches)];
            __builtin_prefetch(entry);
            __builtin_prefetch(entry + sizeof(struct entry) + key->name.size - 1);
            if (table->base->ancestors && labels < key->name.labels)
                prefetch_exists(table, key->hashes[labels + 1], table->depths[labels + 1]);
        } else if (bucket->overflow & hash_class(hash)) {
            __builtin_prefetch(layer_next_bucket(table->base, bucket));
        }
    }
}

/* Fills in the action and the records, if that side has a rule. */
static inline bool read_side(const struct layer *layer, const struct entry *entry, enum side side,
                             struct rule *rule)
{
    unsigned action = entry_action(entry, side);
    if (action == NO_ACTION)
        return false;
    *rule = (struct rule){.action = action};
    if (action == ACTION_DATA)
        rule->records = stored_records(&layer->records, entry_records(entry, side));
    return true;
}

static inline bool find_rule(const struct rule_table *table, struct bytes key, uint64_t hash,
                             enum side side, struct rule *rule)
{
    const struct layer *layer = table->overlay;
    const struct entry *entry = layer ? layer_find(layer, key, hash) : NULL;
    if (!entry) {
        layer = table->base;
        entry = layer_find(layer, key, hash);
    }
    return entry && read_side(layer, entry, side, rule);
}

static const struct entry *find_in(const struct layer *overlay, const struct layer *base,
                                   struct name name, uint64_t hash)
{
    struct bytes key = {name.wire, name.size};
    return (overlay ? layer_find(overlay, key, hash) : NULL) ?: layer_find(base, key, hash);
}

/* Whether a zone has this name: with a rule, or as an empty non-terminal. */
static bool exists(const struct rule_table *table, struct name name, uint64_t hash)
{
    const struct layer *overlay = table->overlay;
    unsigned depth = table->depths[name.labels];
    const struct entry *entry =
        depth & ~DEPTH_ANCESTOR ? find_in(overlay, table->base, name, hash) : NULL;
    if (entry && !entry_is_empty(entry))
        return true;
    entry = depth & DEPTH_ANCESTOR
                ? find_in(overlay ? overlay->ancestors : NULL, table->base->ancestors, name, hash)
                : NULL;
    return entry && ancestor_count(entry) > 0;
}

/* RFC 4592 3.3.1: only the closest encloser's wildcard counts. `child` is the next name down from
 * that of a wildcard that matches; it may be the wildcard itself. */
static bool stops_wildcard(const struct rule_table *table, const struct rule_key *key,
                           struct name child)
{
    return table->base->ancestors &&
           (name_is_wildcard(child) ? child.labels < key->name.labels
                                    : exists(table, child, key->hashes[child.labels]));
}

bool rule_table_match_name(const struct rule_table *table, const struct rule_key *key,
                           struct rule *rule)
{
    for (struct name name = key->name, child = name;; child = name, name = name_parent(name)) {
        enum side side = side_for(key, name.labels);
        if (may_match(table, key, name.labels) &&
            find_rule(table, (struct bytes){name.wire, name.size}, key->hashes[name.labels], side,
                      rule)) {
            rule->trigger = side == SIDE_EXACT ? TRIGGER_NAME : TRIGGER_WILDCARD;
            rule->name = name;
            return side == SIDE_EXACT || !stops_wildcard(table, key, child);
        }
        if (name.labels == 0)
            return false;
    }
}

bool rule_table_match_address(const struct rule_table *table, enum trigger trigger,
                              const struct ip_address *ip, struct rule *rule)
{
    uint32_t lengths = prefix_table_find(&table->base->lengths[trigger - TRIGGER_CLIENT], ip);
    if (table->overlay) {
        uint32_t added = prefix_table_find(&table->overlay->lengths[trigger - TRIGGER_CLIENT], ip);
        lengths = MAX(lengths, added);
    }
    /* The first try succeeds, unless the overlay has removed that prefix. */
    for (unsigned shortest = ip_is_v4(ip) ? IPV4_PREFIX_BASE : 0; lengths > shortest; lengths--) {
        uint8_t key[PREFIX_KEY_SIZE];
        struct bytes bytes = prefix_key(key, trigger, ip, lengths - 1);
        if (find_rule(table, bytes, rule_hash(key, sizeof key), SIDE_EXACT, rule)) {
            rule->trigger = trigger;
            rule->prefix = key_prefix(key);
            return true;
        }
    }
    return false;
}

bool rule_table_has_addresses(const struct rule_table *table, enum trigger trigger)
{
    return (trigger == TRIGGER_CLIENT ? table->counts.clients : table->counts.answers) > 0;
}

struct bytes rule_table_soa(const struct rule_table *table)
{
    return (struct bytes){table->soa, table->soa_size};
}

struct rule_counts rule_table_counts(const struct rule_table *table)
{
    return table->counts;
}

size_t rule_table_bytes(const struct rule_table *table)
{
    return sizeof *table + layer_bytes(table->base) + layer_bytes(table->overlay);
}

/* Returns how many there are. */
static size_t rules_of(const struct layer *layer, const struct entry *entry,
                       struct rule rules[SIDES])
{
    size_t count = 0;
    for (enum side side = 0; side < SIDES; side++) {
        struct rule *rule = &rules[count];
        if (!read_side(layer, entry, side, rule))
            continue;
        count++;
        if (entry_is_prefix(entry)) {
            rule->trigger = entry_trigger(entry);
            rule->prefix = key_prefix(entry->key);
        } else {
            rule->trigger = side == SIDE_EXACT ? TRIGGER_NAME : TRIGGER_WILDCARD;
            rule->name = name_over_within(entry->key, entry->key_size);
        }
    }
    if (count < SIDES || rules[0].action != rules[1].action ||
        (rules[0].action == ACTION_DATA && !bytes_equal(rules[0].records, rules[1].records)))
        return count;
    rules[0].trigger = TRIGGER_DOMAIN;
    return 1;
}

static bool walk_layer(const struct layer *layer, const struct layer *above,
                       bool (*visit)(void *context, const struct rule *rule), void *context)
{
    for (size_t at = 0; at < layer->entries.size; at += entry_size(layer_entry(layer, at))) {
        const struct entry *entry = layer_entry(layer, at);
        if (above && layer_find(above, entry_key(entry), rule_hash(entry->key, entry->key_size)))
            continue;
        struct rule rules[SIDES];
        size_t count = rules_of(layer, entry, rules);
        for (size_t i = 0; i < count; i++)
            if (!visit(context, &rules[i]))
                return false;
    }
    return true;
}

bool rule_table_walk(const struct rule_table *table,
                     bool (*visit)(void *context, const struct rule *rule), void *context)
{
    return walk_layer(table->base, table->overlay, visit, context) &&
           (!table->overlay || walk_layer(table->overlay, NULL, visit, context));
}

void rule_table_free(struct rule_table *table)
{
    if (!table)
        return;
    layer_release(table->base);
    layer_release(table->overlay);
    free(table);
}
