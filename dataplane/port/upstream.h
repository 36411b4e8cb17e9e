/* A worker's UDP to the farm through the port. A reply that lands on another worker's
 * queue is passed to the worker that holds its port. That worker only. */
#pragma once

#include "dataplane/context/context.h"
#include "dataplane/farm/farm.h"
#include "dataplane/port/tx_batch.h"

struct port_upstream {
    struct bypass bypass;
    struct worker_context *context;
    struct farm *farm;
    const struct port *port;
    struct tx_batch *tx; /* of the worker's first queue */
    struct inbox *inbox;
    struct watch doorbell;
};

/* The worker's first queue has the worker's `number`. */
bool port_upstream_init(struct port_upstream *upstream, struct worker_context *context,
                        struct farm *farm, const struct port *port, struct tx_batch *tx,
                        unsigned number);
void port_upstream_close(struct port_upstream *upstream);

/* Takes the buffer over, and returns true, if it is a resolver's reply. `from` is what frame_parse
 * read of it. */
bool port_upstream_claim(struct port_upstream *upstream, struct rte_mbuf *buffer,
                         const struct return_path *from);
/* Handles the replies that other workers have passed on. Returns how many. */
size_t port_upstream_poll(struct port_upstream *upstream);
