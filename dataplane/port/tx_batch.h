/* The frames that wait to leave by one transmit queue. One worker per batch. */
#pragma once

#include "dataplane/base/counters.h"
#include "dataplane/client/return_path.h"
#include "dataplane/port/port.h"

struct rte_mbuf;

struct tx_batch {
    struct port_queue queue;
    struct counters *counters;
    uint16_t count;
    struct rte_mbuf *frames[PORT_BURST];
};

/* Takes over a buffer that holds a frame of this size. */
void tx_batch_add(struct tx_batch *batch, struct rte_mbuf *buffer, size_t size);
/* Adds a datagram from path->local to path->peer. False if no buffer is left. */
bool tx_batch_add_datagram(struct tx_batch *batch, const struct return_path *path,
                           struct bytes payload);
void tx_batch_flush(struct tx_batch *batch);
