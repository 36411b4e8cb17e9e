/* The one point that every reply passes on its way out: hits, misses, stale answers, answers made
 * from NSEC records, and errors. One worker per egress; nothing here allocates. */
#pragma once

#include "dataplane/reply/encode.h"

struct egress {
    struct encoder encoder;
};

/* For a reply that is ready at once, which the caller's I/O then sends. `out` has room for
 * request->path.max_reply bytes. Returns the reply's size, SERVE_DROPPED or SERVE_DEFERRED. */
int egress_write(struct egress *egress, const struct request *request, struct reply reply,
                 uint8_t *out);
/* For a query that has waited since this time on the loop's clock. */
void egress_send(struct egress *egress, const struct request *request, struct reply reply,
                 uint64_t since);
