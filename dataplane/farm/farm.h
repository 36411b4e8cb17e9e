/* Asking the farm a question, which is an exchange: choice of resolver and of transport, time-outs,
 * further tries, and TCP after truncation. One thread per farm. */
#pragma once

#include "dataplane/farm/balance.h"
#include "dataplane/farm/bypass.h"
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
    bool optional; /* so not worth a long wait */
    /* Called once, and never from within farm_ask. `reason` is REASON_NONE if there is a
     * response, which has the right question and is not truncated. */
    void (*done)(struct exchange *exchange, enum reason reason, struct bytes response);

    /* About that response. */
    uint8_t answered_by;
    struct block block; /* only from a pool that passes blocks on */

    /* Private. These last while the same question is asked again. */
    resolver_set shunned, failed_it;
    resolver_set authors; /* of the response in hand, which has parts if an alias was continued */
    unsigned rejections;
    bool last_resort;
    bool met_strict_pool; /* whose part of an answer no later block may excuse */

    struct farm *farm;
    struct pool pool; /* a copy: the settings may be replaced meanwhile */
    struct timer timer;
    uint64_t started;
    resolver_set asked, failed, broken, mute, lack_edns;
    enum reason failure;
    unsigned try_count;
    bool overtime, was_truncated, doubted_refusal;
    struct exchange_try tries[EXCHANGE_TRIES];
};

/* `thread` picks this thread's statistics in each resolver. */
void farm_init(struct farm *farm, struct loop *loop, unsigned thread, struct observer *observer);
/* Nothing may be left to flush; and if the roster changes, no exchange may be in progress. */
void farm_configure(struct farm *farm, const struct settings *settings,
                    const struct roster *roster);
bool farm_use_bypass(struct farm *farm, struct bypass *bypass);
/* A datagram from this resolver to this source port. */
void farm_receive_bypassed(struct farm *farm, unsigned resolver, uint16_t port,
                           struct bytes response);

/* Whether every resolver that could be asked this is down. */
bool farm_is_down(const struct farm *farm, struct question question);
const struct address *farm_address(const struct farm *farm, unsigned resolver);

void farm_ask(struct farm *farm, struct exchange *exchange);
/* Does nothing to an exchange that is not in progress. */
void farm_cancel(struct exchange *exchange);
/* Sends the queries of this turn. */
void farm_flush(struct farm *farm);

/* The caller's word on the response. After a rejection, farm_ask goes to another resolver; false if
 * there is nothing left to try. */
bool farm_reject(struct farm *farm, struct exchange *exchange);
void farm_accept(struct farm *farm, struct exchange *exchange);
/* After a failure: whether one more farm_ask is worth while. */
bool farm_has_last_resort(struct exchange *exchange);
