/* The rules of one policy zone or list. Immutable, so any thread may read it; a lookup allocates
 * nothing. */
#pragma once

#include "dataplane/rules/rule.h"

struct rule_table;

/* A name made ready for lookups in any number of tables. */
struct rule_key {
    struct name name;
    uint64_t hashes[NAME_MAX_LABELS + 1]; /* of its suffixes, by their number of labels */
};

void rule_key_init(struct rule_key *key, struct name name);

/* A hint, so that the waits for memory of a burst overlap. */
void rule_table_prefetch(const struct rule_table *table, const struct rule_key *key);
/* A second hint, for some time after the first: it fetches the rule itself. */
void rule_table_prefetch_rule(const struct rule_table *table, const struct rule_key *key);
/* The exact name's rule, or else the longest wildcard's. rule->name points into the key's name, and
 * rule->records into the table.
 *
 * In a list, a wildcard covers all below it. In a zone it follows RFC 4592, as in BIND and Unbound:
 * it stops at any name that has a rule, or has one below it. */
bool rule_table_match_name(const struct rule_table *table, const struct rule_key *key,
                           struct rule *rule);
/* The rule with the longest prefix. `trigger` is TRIGGER_CLIENT or TRIGGER_ANSWER. */
bool rule_table_match_address(const struct rule_table *table, enum trigger trigger,
                              const struct ip_address *ip, struct rule *rule);
bool rule_table_has_addresses(const struct rule_table *table, enum trigger trigger);

/* The zone's SOA record, in the form of rule.records. Empty for a list. */
struct bytes rule_table_soa(const struct rule_table *table);

struct rule_counts rule_table_counts(const struct rule_table *table);
/* Its memory, with what it shares with the table that it was updated from. */
size_t rule_table_bytes(const struct rule_table *table);

/* Visits every rule, until `visit` returns false; then so does this. A name and its wildcard come
 * as one TRIGGER_DOMAIN if they act alike. */
bool rule_table_walk(const struct rule_table *table,
                     bool (*visit)(void *context, const struct rule *rule), void *context);

/* Any thread but a worker, and in any order with the tables that share its memory. Takes NULL. */
void rule_table_free(struct rule_table *table);
