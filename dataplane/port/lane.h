/* A worker's use of one queue of the port: a burst in, a burst out. One worker per lane. */
#pragma once

#include "dataplane/port/port.h"
#include "dataplane/query/engine.h"

enum {
    LANE_BURST = 64,
};

struct uplink;

struct lane {
    struct engine *engine;
    const struct port *port;
    struct port_queue queue;
    struct uplink *uplink; /* the worker's */
    struct transport transport;
    struct watch tap;
    uint16_t unsent;
    struct rte_mbuf *out[LANE_BURST];
};

/* The lane of queue 0 also sends what the kernel writes to the TAP device. */
bool lane_init(struct lane *lane, struct engine *engine, struct uplink *uplink,
               const struct port *port, size_t queue);
/* Serves one burst. Returns how many frames it held. */
size_t lane_poll(struct lane *lane);
/* Queues a datagram from client->local to client->peer. False if no buffer is left. */
bool lane_send(struct lane *lane, const struct client *client, struct bytes payload);
void lane_flush(struct lane *lane);
