/* Reading and changing the kernel's network interfaces. Control plane only. Where nothing else
 * is said, false leaves the cause in errno. */
#pragma once

#include "dataplane/base/address.h"

/* 0 if unknown. */
unsigned interface_mtu(unsigned index);

enum carrier {
    CARRIER_ON,
    CARRIER_OFF,
    CARRIER_GONE, /* there is no such interface */
    CARRIER_UNKNOWN,
};
/* Needs no privilege. */
enum carrier interface_carrier(unsigned index);

struct channels {
    unsigned combined; /* queue pairs, as a NIC counts them */
    unsigned receive;  /* lone receive queues, as a veth counts them */
};
struct channels interface_channels(const char *name);

/* Other than link-local ones. */
bool interface_has_addresses(const char *name);

bool interface_bring_up(unsigned index, const uint8_t mac[6], unsigned mtu);
bool interface_add_address(unsigned index, const struct prefix *prefix);

/* The least preferred default route of `family` in a table; with no gateway, all is on the link. */
bool route_add_default(unsigned index, int family, const struct ip_address *gateway,
                       uint32_t table);
/* Sends packets from `source` by this table, in place of any rule that a killed run left. */
bool route_add_rule(const struct ip_address *source, uint32_t table);
void route_remove_rule(const struct ip_address *source, uint32_t table);

struct route {
    unsigned interface;
    struct ip_address source, next_hop;
};
/* False unless the way is through a neighbour of the same family. */
bool route_look_up(const struct ip_address *destination, struct route *route);
/* Unless the kernel has heard from the neighbour lately, this also has it ask, by sending the
 * neighbour an empty datagram. Neither look-up needs a privilege. */
bool neighbour_look_up(unsigned index, const struct ip_address *ip, uint8_t mac[6]);

/* Sets net.FAMILY.conf.NAME.KEY to one digit. Returns the digit it had, or 0 on failure. */
char interface_set_sysctl(const char *family, const char *name, const char *key, char digit);
