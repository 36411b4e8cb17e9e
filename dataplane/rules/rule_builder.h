/* Making a rule table: from nothing, or from another table and an update. One thread at a time, and
 * never a worker.
 *
 * Rules for one trigger are settled in the order given:
 * - Records gather, and a repeated one is dropped. Its TTL does not tell a record from another, and
 *   those of one type take the first one's TTL.
 * - A pass wins over any other action.
 * - Otherwise the first action stays. So does the first of a CNAME and any other record. */
#pragma once

#include "dataplane/rules/rule_table.h"
#include "dataplane/setup/error.h"

struct rule_limits {
    size_t rules; /* as given, so repeats count and an endless feed ends */
    size_t bytes; /* of memory, for the table being made; more than 4 GiB is taken as 4 GiB */
};

#define RULE_LIMITS_DEFAULT ((struct rule_limits){.rules = 50000000, .bytes = (size_t)2 << 30})

/* What was given and had no effect. */
struct rule_report {
    size_t duplicates;
    size_t conflicts; /* lost to another rule for the same trigger */
    size_t malformed; /* bad records, or a prefix that is too long */
    size_t missing;   /* removed but not there: the update is not for this table */
};

struct rule_builder;

/* These two give NULL if memory is short. */
struct rule_builder *rule_builder_new(struct rule_limits limits);
/* Starts from the rules and the SOA of `old`, which is not changed, and may be freed at any time.
 * The new table shares its memory, and holds the changes since the last merge in an overlay; the
 * cost follows the size of that. */
struct rule_builder *rule_builder_update(const struct rule_table *old, struct rule_limits limits);

/* These copy what they are given. For ACTION_DATA that is one record or more; the names in
 * their data are put in lower case. False past a limit or if memory is short: all later calls then
 * fail, and rule_builder_finish says why. */
bool rule_builder_add(struct rule_builder *builder, const struct rule *rule);
/* Takes these records, or this action, from the trigger. A rule that had lost a conflict does not
 * come back. */
bool rule_builder_remove(struct rule_builder *builder, const struct rule *rule);
/* One record, in the form of rule.records. It also fails if that is no SOA. A table that has one
 * from the start is a zone: see rule_table_match_name. */
bool rule_builder_set_soa(struct rule_builder *builder, struct bytes soa);

/* Either frees the builder. `report` may be NULL. NULL on failure. */
struct rule_table *rule_builder_finish(struct rule_builder *builder, struct rule_report *report,
                                       struct error *error);
void rule_builder_abandon(struct rule_builder *builder);

/* Whether the overlay has grown enough to slow updates. */
bool rule_table_wants_merge(const struct rule_table *table);
/* A table with the same rules that shares nothing. It costs as much as a build. NULL on failure. */
struct rule_table *rule_table_merge(const struct rule_table *table, struct error *error);
