/* The one point that every reply passes on its way out: hits, misses, stale answers, answers made
 * from NSEC records, and errors. One worker per egress. */
#pragma once

#include "dataplane/reply/encode.h"

struct egress {
    struct encoder encoder;
    /* Returns what goes out in the reply's place. It may change `since`, the time when the client
     * asked, and name the response policy source that has matched. */
    struct reply (*rewrite)(struct egress *egress, const struct request *request,
                            struct reply reply, uint64_t *since, struct name *source);
};

/* For a reply that is ready at once, which the caller's I/O then sends. `out` has room for
 * request->path.max_reply bytes. Returns the reply's size, SERVE_DROPPED or SERVE_DEFERRED. */
int egress_write(struct egress *egress, const struct request *request, struct reply reply,
                 uint8_t *out);
/* The same for one that has been rewritten already, or need not be. Allocates nothing. */
int egress_write_final(struct egress *egress, const struct request *request, struct reply reply,
                       struct name source, uint8_t *out);
/* For a query that has waited since this time on the loop's clock. */
void egress_send(struct egress *egress, const struct request *request, struct reply reply,
                 uint64_t since);
/* Hands what egress_write has returned to the sender of a query that has waited. */
void egress_hand_over(const struct request *request, const uint8_t *reply, int size);
