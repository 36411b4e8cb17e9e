/* The keys of answers that are not for every client: those of one client group's view, and within
 * a view those of one subnet. Clients in no group have the plain key. Any thread; nothing here
 * allocates.
 *
 * A variant is the group's name; and for a subnet then a zero, the prefix length and the address.
 */
#pragma once

#include "dataplane/cache/table.h"
#include "dataplane/settings/groups.h"

enum {
    SUBNET_VARIANT_SIZE = 2 + sizeof(struct ip_address),
    VARIANT_MAX_SIZE = GROUP_NAME_SIZE - 1 + SUBNET_VARIANT_SIZE,
    /* The subnets of one question and view share a few sets, which is what bounds them. */
    SUBNET_SETS = 32,
    MAX_SUBNET_VARIANTS = SUBNET_SETS * CACHE_WAYS,
};

struct variant_buf {
    uint8_t bytes[VARIANT_MAX_SIZE];
};

struct variant {
    char group[GROUP_NAME_SIZE];
    bool has_subnet;
    struct prefix subnet; /* zeroed for the clients whose subnet is not sent */
};

/* `key` is plain. It comes to point at `group`. */
static inline void variant_enter_view(struct cache_key *key, const char *group)
{
    uint32_t distance = 0;
    size_t size = 0;
    for (; group[size]; size++)
        distance = (distance + (uint8_t)group[size]) * 0x85ebca6bU;
    key->variant = (struct bytes){(const uint8_t *)group, size};
    cache_key_displace(key, distance);
}

/* `view` has no subnet yet. The result points into `buf`. */
struct cache_key variant_for_subnet(const struct cache_key *view, const struct prefix *subnet,
                                    struct variant_buf *buf);

/* False if the bytes are no variant. */
bool variant_read(struct bytes bytes, struct variant *variant);
/* The key in this table for a variant that variant_read accepts. It points at those bytes. */
struct cache_key variant_key(const struct cache *table, struct question question,
                             struct bytes variant);

/* Which prefix lengths are worth a lookup. Questions share these sets, and nothing is ever taken
 * out of one, since a length too many only costs that lookup. */
struct scope_hints;

struct scope_hints *scope_hints_new(void);
/* Any key at the name will do. Lengths are those of struct prefix, from 1. */
void scope_hints_add(struct scope_hints *hints, const struct cache_key *key, unsigned length);
/* The longest that is at most `length`, or 0. */
unsigned scope_hints_next(const struct scope_hints *hints, const struct cache_key *key,
                          unsigned length);
