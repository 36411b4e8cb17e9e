/* What a worker tells the control plane about its traffic. The observe_ functions are the worker's:
 * they never block or allocate, and keep no pointer. */
#pragma once

#include "dataplane/client/request.h"
#include "validator/verdict/reason.h"

/* What a reply said. */
struct reply_summary {
    unsigned rcode;
    enum ede ede;
    enum reason reason; /* REASON_NONE if it has no verdict */
    struct name policy; /* the response policy source whose rule matched; no name if none did */
};

struct observer;

struct observer *observer_new(void);
void observer_free(struct observer *observer);

/* At the start of each turn of the loop, which comes at least four times a second. */
void observe_turn(struct observer *observer, uint64_t now);
/* Any message from a client, well formed or not. */
void observe_query(struct observer *observer, const struct request *request, struct bytes message);
/* `waited` is in microseconds, and 0 for a reply that was ready at once. */
void observe_reply(struct observer *observer, const struct request *request, struct bytes reply,
                   struct reply_summary summary, uint64_t waited);
/* A query to a resolver, or the response to one. */
void observe_exchange(struct observer *observer, const struct address *resolver, bool tcp,
                      struct bytes message);
/* A validation has ended as bogus or indeterminate. */
void observe_failure(struct observer *observer, struct question question, struct verdict verdict);
void observe_batch(struct observer *observer, size_t signatures);
