/* The way back to whoever sent a message. Only the I/O that made it looks inside, but for its
 * size limit. Plain data: it is copied while a query waits. */
#pragma once

#include "dataplane/base/address.h"

struct return_path;

struct sender {
    /* Sends a reply that was not ready at once. Never blocks, and never calls the engine. */
    void (*send)(struct sender *sender, const struct return_path *path, const uint8_t *reply,
                 size_t size);
};

struct ethernet_path {
    uint8_t peer[6], local[6];
    bool tagged;
    uint16_t tag;
};

struct return_path {
    struct sender *sender;
    struct address peer, local;
    uint16_t max_reply; /* what the transport can carry */
    union {
        struct ethernet_path ethernet;
        struct {
            uint32_t index, generation;
        } connection;
    };
};
