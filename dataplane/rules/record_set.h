/* The local records of one rule, while they are gathered. Any thread. */
#pragma once

#include "dataplane/rules/rule.h"

/* In the form of rule.records, with those of one type together. */
struct record_set {
    size_t size;
    uint8_t bytes[RULE_RECORDS_MAX];
};

/* What came of adding or removing a rule or a record. */
enum change {
    CHANGE_MADE,
    CHANGE_DUPLICATE,
    CHANGE_CONFLICT,
    CHANGE_MALFORMED,
    CHANGE_MISSING,
    CHANGE_KINDS,
};

/* Whether these bytes are one well-formed SOA record. */
bool record_is_soa(struct bytes record);

/* Checks records from outside, and makes them a set with the names in their data in lower case. If
 * any is malformed, the set is of no use. */
enum change record_set_read(struct record_set *set, struct bytes records);
/* These take the bytes of another set. They do what they can, and tell the worst that happened. */
enum change record_set_add(struct record_set *set, struct bytes records);
enum change record_set_remove(struct record_set *set, struct bytes records);

static inline struct bytes record_set_bytes(const struct record_set *set)
{
    return (struct bytes){set->bytes, set->size};
}
