/* Reading a burst from a queue of the port. That queue's worker only. */
#pragma once

#include <rte_ethdev.h>

#include "dataplane/port/port.h"

enum {
    SHORTEST_DRIVER_BURST = 16,
};

/* A full burst is how a worker knows that it is behind. Some drivers give less in one call however
 * much waits, as ixgbe's vector path gives 32, so they are asked again. */
static inline uint16_t receive_burst(const struct port_queue *queue,
                                     struct rte_mbuf *frames[PORT_BURST])
{
    uint16_t total = 0, last;
    do {
        last = rte_eth_rx_burst(queue->device, queue->index, frames + total, PORT_BURST - total);
        total += last;
    } while (last >= SHORTEST_DRIVER_BURST && total <= PORT_BURST - SHORTEST_DRIVER_BURST &&
             !queue->may_block);
    return total;
}
