/* Where a query came from, and the way back. Plain data: it is copied while the query waits. */
#pragma once

#include "dataplane/base/address.h"

struct client;

struct transport {
    /* Sends a reply that was not ready at once. Never blocks, and never calls the engine. */
    void (*send)(struct transport *transport, const struct client *client, const uint8_t *reply,
                 size_t size);
};

struct ethernet_path {
    uint8_t peer[6], local[6];
    bool tagged;
    uint16_t tag;
};

struct client {
    struct transport *transport;
    struct address peer, local;
    uint16_t max_reply; /* what the transport can carry */
    bool stream;        /* so the size in the query does not apply */
    union {
        struct ethernet_path ethernet;
        struct {
            uint32_t index, generation;
        } connection;
    };
};
