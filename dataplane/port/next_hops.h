/* The way from the port to each resolver, as the kernel knows it. The control plane looks it up and
 * publishes it; a worker may read it while its reader is online. */
#pragma once

#include "dataplane/cache/reclaim.h"
#include "dataplane/port/port.h"

struct next_hops {
    struct next_hop {
        struct address resolver; /* after a reload, this may not yet be the one in its place */
        struct ip_address source;
        uint8_t mac[ETH_ALEN];
        bool usable; /* the route leaves by the port, and the neighbour is known */
    } to[MAX_RESOLVERS];
};

/* Sets the source ports for queries: the widest range from which the kernel picks none itself. */
void next_hops_choose_ports(struct port *port);
/* Control plane only, a few times a second. It also has the kernel check on each neighbour, since
 * our traffic does not pass through it. */
void next_hops_refresh(struct port *port, const struct address_list *farm, struct reader *reader);
