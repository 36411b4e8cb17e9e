/* The zones for whose names the farm is told the client's subnet (RFC 7871). Read-only once built,
 * so any thread may read it. */
#pragma once

#include "dataplane/base/address.h"
#include "validator/wire/name.h"

enum {
    MAX_SUBNET_ZONES = 4096,
};

/* Zeroed, it is empty. Release `items` with free(). */
struct subnet_zones {
    struct subnet_zone {
        uint8_t ipv4_length, ipv6_length; /* 0: that family's subnets are not sent */
        struct name_buf name;
    } * items; /* sorted for lookup */
    size_t count;
    uint64_t sizes[4]; /* a bit for the size of each name, which spares most searches */
};

/* False if it is there with other lengths, or there is no room. */
bool subnet_zones_add(struct subnet_zones *zones, const struct subnet_zone *zone);
/* The closest at or above the name, or NULL. */
const struct subnet_zone *subnet_zones_find(const struct subnet_zones *zones, struct name name);

/* The subnet that stands for a client in this zone. False if none may be sent, as for an address
 * that says nothing of where on the Internet the client is (RFC 7871 11.3). */
bool subnet_of_client(const struct subnet_zone *zone, const struct ip_address *client,
                      struct prefix *subnet);
