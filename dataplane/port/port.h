/* The DPDK side of `--io xdp` and `--io dpdk`: what is set up before the workers start. They only
 * read it. */
#pragma once

#include <net/ethernet.h>

#include "dataplane/settings/settings.h"
#include "dataplane/setup/error.h"

enum {
    PORT_MAX_QUEUES = 128,
    PORT_BURST = 64,
    PORT_BUFFER_BYTES = 4096,
    PORT_POOL_BYTES = 8192 * PORT_BUFFER_BYTES, /* for each queue */
};

/* A receive queue and its transmit queue. */
struct port_queue {
    uint16_t device, index;
    struct rte_mempool *pool;
    struct inbox *inbox;
    int fd;         /* readable when frames wait; -1 if the driver has no such thing */
    bool may_block; /* if it is read while empty */
};

struct port {
    struct port_queue queues[PORT_MAX_QUEUES];
    size_t queue_count;
    uint8_t mac[ETH_ALEN];
    uint16_t mtu;
    uint16_t vlan; /* 0 for none */
    int node;      /* the card's NUMA node, or NO_NODE */
    char driver[32];
    char binding_path[272]; /* in sysfs; a PCI card has it for as long as it is bound */
    unsigned lower_index;   /* the kernel interface that the driver sits on, if any */
    struct address_list ours;
    unsigned kernel_index; /* the interface that stands for it in the kernel's routes */
    uint16_t first_source_port, source_port_count;
    struct next_hops *_Atomic next_hops; /* the one thing that changes; see next_hops.h */
    struct tap *tap;                     /* for `dpdk` */
    struct xdp *xdp;                     /* for `xdp` */
};
