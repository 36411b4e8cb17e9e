/* What a thread keeps of the farm, and of each question that it is asking there. One thread per
 * farm. */
#pragma once

#include "dataplane/farm/balance.h"
#include "dataplane/farm/bypass.h"
#include "dataplane/farm/identity.h"
#include "dataplane/farm/tcp.h"
#include "dataplane/farm/udp.h"
#include "dataplane/settings/settings.h"
#include "validator/response/block.h"

enum {
    EXCHANGE_TRIES = 4,
};

struct farm {
    struct loop *loop;
    struct balancer balancer;
    const struct trust_policy *policy;
    unsigned credit; /* for early second tries */
    size_t exchange_count;
    struct attempt_owner owner;
    struct bypass *bypass; /* may be NULL */
    struct tcp_transport tcp;
    struct udp_transport udp;
};

/* An attempt of an exchange, and what carries it. While it is open, that is one of the three. */
struct exchange_try {
    struct attempt attempt;
    struct exchange *exchange;
    struct udp_query udp;
    struct tcp_query *tcp;
    uint16_t bypass_port;
    bool late;
};

struct exchange {
    /* Set by the caller, in one that is otherwise zeroed. */
    struct question question;
    const struct client_identity *client; /* NULL for a question of our own */
    bool optional;                        /* so not worth a long wait */
    /* Called once, and never from within farm_ask. `reason` is REASON_NONE if there is a
     * response, which has the right question and is not truncated. */
    void (*done)(struct exchange *exchange, enum reason reason, struct bytes response);

    /* About that response. */
    uint8_t answered_by;
    uint8_t scope;      /* how many bits of the client's subnet it depends on */
    uint8_t unechoed;   /* how many were sent, if it has left the option out */
    struct block block; /* only from a pool that passes blocks on */

    /* Private. These last while the same question is asked again. */
    resolver_set shunned, failed_it;
    resolver_set authors; /* of the response in hand, which has parts if an alias was continued */
    unsigned rejections;
    bool last_resort;
    bool met_strict_pool; /* whose part of an answer no later block may excuse */

    struct farm *farm;
    struct pool pool; /* a copy: the settings may be replaced meanwhile */
    struct subnet_option subnet;
    struct timer timer;
    uint64_t started;
    resolver_set asked, failed, broken, mute, lack_edns, refuse_subnet;
    enum reason failure;
    unsigned try_count;
    bool overtime, was_truncated, doubted_refusal;
    struct exchange_try tries[EXCHANGE_TRIES];
};
