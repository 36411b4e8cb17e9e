/* The way back to whoever sent a message. Only the I/O that made it looks inside, but for its
 * size limit. Plain data: it is copied while a query waits. */
#pragma once

#include "dataplane/base/address.h"

struct return_path;

struct sender {
    /* Sends a reply that was not ready at once. Never blocks, and never calls the engine.
     * On a connection the size may be 0: the query is to get no reply after all. */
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
            int32_t http_stream;
        } connection;
    };
};

/* What became of a query, where that is not the size of a reply that is ready. */
enum {
    SERVE_DROPPED = 0,
    SERVE_DEFERRED = -1, /* the return path's sender will be called once, or for UDP at most once */
};
