/* Clients' UDP through one queue of the port: a burst in, a burst out. One worker per server. */
#pragma once

#include "dataplane/engine/engine.h"
#include "dataplane/port/upstream.h"

struct port_server {
    struct engine *engine;
    const struct port *port;
    struct port_upstream *upstream; /* the worker's */
    struct sender sender;
    struct watch tap;
    struct tx_batch tx;
};

/* The server of queue 0 also sends what the kernel writes to the TAP device. */
bool port_server_init(struct port_server *server, struct engine *engine,
                      struct port_upstream *upstream, const struct port *port, size_t queue);
/* Serves one burst. Returns how many frames it held. */
size_t port_server_poll(struct port_server *server);
