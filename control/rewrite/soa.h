/* The numbers in a policy zone's SOA record. Any thread. */
#pragma once

#include "dataplane/rules/rule_table.h"

struct soa {
    bool exists; /* a list has none */
    uint32_t serial, refresh, retry, expire;
};

/* `record` is in the form of rule.records, and has been checked; or it is empty. */
static inline struct soa soa_of_record(struct bytes record)
{
    enum {
        NUMBERS_SIZE = 20
    };
    if (record.size < NUMBERS_SIZE)
        return (struct soa){0};
    const uint8_t *at = record.data + record.size - NUMBERS_SIZE;
    return (struct soa){true, load32(at), load32(at + 4), load32(at + 8), load32(at + 12)};
}

/* Takes NULL. */
static inline struct soa soa_of_table(const struct rule_table *table)
{
    return table ? soa_of_record(rule_table_soa(table)) : (struct soa){0};
}
