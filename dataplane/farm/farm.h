/* Asking the farm a question: choice of resolver, time-outs, further tries, and TCP after
 * truncation. One thread per farm. */
#pragma once

#include "dataplane/farm/balance.h"
#include "dataplane/settings/settings.h"
#include "validator/response/block.h"

enum {
    EXCHANGE_TRIES = 4,
};

/* A way to the farm that needs no socket. */
struct bypass {
    /* False if the query cannot go this way. */
    bool (*send)(struct bypass *bypass, unsigned resolver, uint16_t source_port,
                 struct bytes query);
    uint16_t first_port, port_step, port_count; /* the source ports that are this farm's */

    /* Private, but the caller frees `attempts`. */
    struct attempt **attempts; /* by source port */
    uint8_t misses[MAX_RESOLVERS];
    uint64_t last_reply[MAX_RESOLVERS], next_probe[MAX_RESOLVERS];
};

struct farm {
    struct loop *loop;
    struct balancer balancer;
    struct observer *observer; /* may be NULL */
    struct bypass *bypass;
    const struct trust_policy *policy;
    uint16_t edns_size;
    unsigned credit; /* for early second tries */
    size_t exchange_count, connection_count, channel_count;
    LIST_HEAD(, channel) channels[MAX_RESOLVERS]; /* UDP sockets, the newest first */
    /* For each resolver, the one that is collecting this turn's queries. */
    struct channel *filling[MAX_RESOLVERS];
    resolver_set filling_set;
};

/* One query to one resolver. While it is open, it has a channel, a connection, or a source port of
 * the bypass. */
struct attempt {
    struct exchange *exchange;
    struct channel *channel;
    LIST_ENTRY(attempt) on_channel;
    struct farm_connection *connection;
    uint64_t sent;
    uint16_t source_port, id;
    uint8_t resolver;
    bool late;
    bool without_edns;
    bool refused;     /* by a bare error, which may be forged; so the true answer can still come */
    bool outstanding; /* as the resolver's view counts it */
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
    unsigned tries;
    bool overtime, was_truncated, doubted_refusal;
    struct attempt attempts[EXCHANGE_TRIES];
};

/* `view` is this thread's, in each resolver. */
void farm_init(struct farm *farm, struct loop *loop, unsigned view, struct observer *observer);
/* Nothing may be left to flush; and if the roster changes, no exchange may be in progress. */
void farm_configure(struct farm *farm, const struct settings *settings,
                    const struct roster *roster);
bool farm_use_bypass(struct farm *farm, struct bypass *bypass);
/* A datagram from this resolver to this source port. */
void farm_take_bypassed(struct farm *farm, unsigned resolver, uint16_t port, struct bytes response);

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
