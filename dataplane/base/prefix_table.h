/* Longest-prefix match, for up to millions of prefixes. Read-only once built, so any thread may
 * read it.
 *
 * The prefixes of each family are flattened into ranges that do not overlap, at most two for each.
 * A search takes the slice for the address's first 16 bits, and halves it. IPv4 stands apart, so
 * that ::/0 does not take it in. */
#pragma once

#include <stddef.h>

#include "dataplane/base/address.h"

struct prefix_entry {
    struct prefix prefix; /* its host bits are ignored */
    uint32_t value;       /* not 0 */
};

/* Zeroed, it is empty. */
struct prefix_table {
    struct range_list {
        size_t count;
        unsigned __int128 *starts; /* IPv4 is in the top 32 bits */
        uint32_t *values;
        uint32_t *slices; /* for each first 16 bits: the range that holds the first such address */
    } families[2];
};

/* Sorts the entries. Of two equal prefixes, the one with the greater value counts. False if memory
 * is short; free it even so. */
bool prefix_table_init(struct prefix_table *table, struct prefix_entry entries[], size_t count);
void prefix_table_free(struct prefix_table *table);
size_t prefix_table_bytes(const struct prefix_table *table);

static inline bool prefix_table_is_empty(const struct prefix_table *table)
{
    return table->families[0].count + table->families[1].count == 0;
}

/* The value of the longest prefix that holds the address, or 0. */
uint32_t prefix_table_find(const struct prefix_table *table, const struct ip_address *ip);
