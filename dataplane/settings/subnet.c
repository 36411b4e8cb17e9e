#include "dataplane/settings/subnet.h"

#include <stdlib.h>

/* Any total order serves, and this one is cheap. */
static int compare(const void *name, const void *zone)
{
    const struct name *a = name;
    const struct name_buf *b = &((const struct subnet_zone *)zone)->name;
    return a->size - b->size ?: memcmp(a->wire, b->wire, a->size);
}

static const struct subnet_zone *zone_at(const struct subnet_zones *zones, struct name name)
{
    return zones->sizes[name.size / 64] >> name.size % 64 & 1
               ? bsearch(&name, zones->items, zones->count, sizeof *zones->items, compare)
               : NULL;
}

bool subnet_zones_add(struct subnet_zones *zones, const struct subnet_zone *zone)
{
    struct name name = name_of(&zone->name);
    const struct subnet_zone *known = zone_at(zones, name);
    if (known || zones->count == MAX_SUBNET_ZONES)
        return known && known->ipv4_length == zone->ipv4_length &&
               known->ipv6_length == zone->ipv6_length;
    struct subnet_zone *all = reallocarray(zones->items, zones->count + 1, sizeof *all);
    if (!all)
        return false;
    zones->items = all;
    size_t i = zones->count++;
    for (; i > 0 && compare(&name, &all[i - 1]) < 0; i--)
        all[i] = all[i - 1];
    all[i] = *zone;
    zones->sizes[name.size / 64] |= UINT64_C(1) << name.size % 64;
    return true;
}

const struct subnet_zone *subnet_zones_find(const struct subnet_zones *zones, struct name name)
{
    for (; zones->count > 0; name = name_parent(name)) {
        const struct subnet_zone *zone = zone_at(zones, name);
        if (zone || name.labels == 0)
            return zone;
    }
    return NULL;
}

static bool is_private_v4(const uint8_t *octets)
{
    return octets[0] == 0 || octets[0] == 10 ||
           (octets[0] == 100 && (octets[1] & 0xc0) == 64) || /* RFC 6598 */
           (octets[0] == 169 && octets[1] == 254) ||
           (octets[0] == 172 && (octets[1] & 0xf0) == 16) || (octets[0] == 192 && octets[1] == 168);
}

/* Unique local, link-local, and the site-local addresses that RFC 3879 withdrew. */
static bool is_private_v6(const uint8_t *octets)
{
    return (octets[0] & 0xfe) == 0xfc || (octets[0] == 0xfe && octets[1] >= 0x80);
}

bool subnet_of_client(const struct subnet_zone *zone, const struct ip_address *client,
                      struct prefix *subnet)
{
    bool is_v4 = ip_is_v4(client);
    unsigned length = is_v4 ? zone->ipv4_length : zone->ipv6_length;
    if (length == 0 || ip_is_loopback(client) || ip_is_wildcard(client) ||
        (is_v4 ? is_private_v4(client->bytes + IPV4_OFFSET) : is_private_v6(client->bytes)))
        return false;
    *subnet = prefix_network(
        &(struct prefix){*client, (uint8_t)(length + (is_v4 ? IPV4_PREFIX_BASE : 0))});
    return true;
}
