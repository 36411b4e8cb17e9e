/* What the farm may be told of the client for whom a question is asked. Plain data; any thread. */
#pragma once

#include "dataplane/client/proxy_header.h"
#include "dataplane/client/request.h"
#include "dataplane/settings/plan.h"
#include "validator/wire/upstream.h"

/* Zeroed, it is sigward itself. */
struct client_identity {
    struct proxy_header header;
    bool hides_subnet; /* the client has sent a /0 */
    /* These follow from the plan and the question. */
    bool is_told;         /* to some resolvers, so the answer is for the client's group alone */
    bool is_scoped;       /* the name is in a zone of --client-subnet */
    struct prefix subnet; /* zeroed if none is sent */
};

struct client_identity identity_of(const struct farm_plan *plan, const struct request *request,
                                   struct question question);
/* Works out anew what follows from the plan. */
void identity_settle(struct client_identity *identity, const struct farm_plan *plan,
                     struct question question);
/* What goes with one of the client's questions, which an alias may have led to another zone. */
struct subnet_option identity_subnet_option(const struct client_identity *identity,
                                            const struct farm_plan *plan, struct question question);
