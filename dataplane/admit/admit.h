/* Whether a query is one that we answer, from a client that may ask: cookies, rate limits, the
 * access list, and odd opcodes, types and classes. One worker per admission; nothing here
 * allocates. */
#pragma once

#include "dataplane/admit/limiter.h"
#include "dataplane/context/context.h"
#include "dataplane/reply/reply.h"

struct admission {
    struct worker_context *context;
    struct limiter *limiter;         /* shared with the other workers */
    uint16_t limited[UINT8_MAX + 1]; /* queries over a rate limit, by their address's last octet */
};

/* If not, `reply` is what the client gets instead, which may be nothing. */
bool admit(struct admission *admission, struct request *request, enum query_status status,
           struct reply *reply);
