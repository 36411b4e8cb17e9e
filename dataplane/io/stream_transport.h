/* A transport turns a connection's bytes into DNS messages, and back. The connection table does the
 * rest, in the same way for each. The worker's thread only. */
#pragma once

#include "dataplane/base/stream.h"
#include "dataplane/client/client.h"

/* The functions are as in base/stream.h. None may block. */
struct stream_transport {
    enum transport kind;
    bool (*read)(struct stream *stream, int fd);
    bool (*has_message)(const struct stream *stream);
    struct bytes (*take)(struct stream *stream);
    bool (*queue)(struct stream *stream, const uint8_t *message, size_t size);
    bool (*write)(struct stream *stream, int fd);
    void (*free)(struct stream *stream);
};
