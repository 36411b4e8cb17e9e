/* Putting a reply into wire form. One thread per encoder; nothing here allocates. */
#pragma once

#include "dataplane/context/context.h"
#include "dataplane/reply/reply.h"

struct encoder {
    struct worker_context *context;
    uint64_t shuffle_state;
};

/* `out` has room for request->path.max_reply bytes. Returns the reply's size. */
size_t encode_reply(struct encoder *encoder, const struct request *request, struct reply reply,
                    uint8_t *out, struct reply_summary *summary);
