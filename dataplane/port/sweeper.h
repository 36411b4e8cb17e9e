/* Routing rules and the muting of an interface outlast the TAP device, and undoing them takes
 * CAP_NET_ADMIN, which this process gives up. The sweeper is a child with that capability alone,
 * which undoes them however this process ends. Start-up and exit only. */
#pragma once

#include <net/if.h>

#include "dataplane/base/address.h"
#include "dataplane/setup/error.h"

struct leftovers {
    char muted[IF_NAMESIZE], old_rp_filter, old_disable_ipv6;
    uint32_t table;
    size_t source_count;
    struct ip_address sources[]; /* each has a rule */
};

struct sweeper {
    struct leftovers *leftovers; /* shared with the child, until it is sealed */
    size_t size;
    pid_t child;  /* 0 if there is none */
    int lifeline; /* the child acts when this closes */
};

/* Before DPDK starts: a child made later would have the card's registers and DMA memory mapped. */
bool sweeper_start(struct sweeper *sweeper, size_t most_sources, struct error *error);
/* Before any packet is read. From then on, nothing in this process can tell the child what to do.
 */
void sweeper_seal(struct sweeper *sweeper);
/* Waits until it has swept. */
void sweeper_finish(struct sweeper *sweeper);
