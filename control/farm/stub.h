/* The control plane's validating stub resolver. It has the workers' validator and their choice of
 * resolvers, but no cache: every link is fetched afresh. That thread only. */
#pragma once

#include "control/workers/workers.h"
#include "dataplane/farm/farm.h"
#include "validator/validation.h"

struct stub_query;

enum {
    MAX_STUB_QUERIES = 64,
};

struct stub {
    const struct workers *workers;
    struct farm farm;
    struct verifier *verifier;
    size_t count;
    LIST_HEAD(, stub_query) all;
};

/* What a stub query's owner is told, always from the loop. Nothing passed outlasts the call. */
struct stub_query_hooks {
    /* Optional. For the answer, and for each link. `response` is empty if `reason` is set. */
    void (*fetched)(void *context, struct question question, const struct address *resolver,
                    enum reason reason, struct bytes response);
    /* Optional. A link is settled, after the responses that it needed. */
    void (*linked)(void *context, const struct validation *link);
    /* The last. The query is then no more. */
    void (*done)(void *context, const struct validation *validation);
};

void stub_init(struct stub *stub, struct loop *loop, const struct workers *workers);
/* Takes up the workers' new settings. Questions that are out are sent again. */
void stub_restart(struct stub *stub);
/* Once in each turn of the loop. */
void stub_flush(struct stub *stub);
void stub_close(struct stub *stub);

/* It keeps a copy of the trust policy. NULL if too many are under way. */
struct stub_query *stub_query_start(struct stub *stub, const struct trust_policy *trust_policy,
                                    struct question question, const struct stub_query_hooks *hooks,
                                    void *context);
/* The same on behalf of a client, whose identity is settled; or of nobody, if it has no address. */
struct stub_query *stub_query_start_for(struct stub *stub, const struct trust_policy *trust_policy,
                                        struct question question,
                                        const struct client_identity *client,
                                        const struct stub_query_hooks *hooks, void *context);
/* How many bits of the client's subnet the answer depends on, so far. */
unsigned stub_query_scope(const struct stub_query *query);
/* Not from its own hooks. */
void stub_query_cancel(struct stub_query *query);
