/* Asking the farm a question: choice of resolver, time-outs, further tries, and TCP after
 * truncation. One thread per farm. */
#pragma once

#include "dataplane/base/loop.h"
#include "dataplane/farm/resolvers.h"
#include "validator/wire/query.h"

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
    uint64_t next_probe[MAX_RESOLVERS];
};

struct farm {
    struct loop *loop;
    struct resolvers resolvers;
    struct bypass *bypass;
    uint16_t edns_size;
    size_t exchange_count, connection_count;
    /* For each resolver, the UDP socket that is collecting this turn's queries. */
    struct channel *filling[MAX_RESOLVERS];
    resolver_set filling_set;
};

/* One query to one resolver. While it is open, it has a channel, a connection, or a source port of
 * the bypass. */
struct attempt {
    struct exchange *exchange;
    struct channel *channel;
    struct farm_connection *connection;
    uint16_t source_port, id;
    uint8_t resolver;
};

struct exchange {
    /* Set by the caller. */
    struct question question;
    uint64_t name_hash;
    bool checking_disabled;
    resolver_set shunned; /* not asked, unless that is all of them */
    /* Called once, and never from within farm_ask. `reason` is REASON_NONE if there is a
     * response, which has the right question and is not truncated. */
    void (*done)(struct exchange *exchange, enum reason reason, struct bytes response);

    uint8_t answered_by;

    /* Private. */
    struct farm *farm;
    struct timer timer;
    resolver_set asked, failed;
    enum reason failure;
    unsigned tries;
    bool overtime;
    struct attempt attempts[EXCHANGE_TRIES];
};

void farm_init(struct farm *farm, struct loop *loop, const struct settings *settings);
bool farm_use_bypass(struct farm *farm, struct bypass *bypass);
/* A datagram from this resolver to this source port. */
void farm_take_bypassed(struct farm *farm, unsigned resolver, uint16_t port, struct bytes response);

void farm_ask(struct farm *farm, struct exchange *exchange);
/* Does nothing to an exchange that is not in progress. */
void farm_cancel(struct exchange *exchange);
/* Sends the queries of this turn. */
void farm_flush(struct farm *farm);
