/* Carrying attempts to the farm over UDP sockets. The thread of its loop only.
 *
 * Each socket has a fresh random port. It carries the few queries that one turn of the loop has for
 * one resolver, and closes when they are settled. A quiet worker thus uses a port for each query,
 * and a busy one shares the cost of a socket; either way a forger must guess port and ID anew for
 * each question (RFC 5452 9.2).
 *
 * Queries for a dead domain hold their sockets for seconds. As a thread nears its share of sockets,
 * its newest socket therefore takes the queries of later turns too, so that none is turned away.
 * Older sockets take no more and close, so the port in use keeps changing. */
#pragma once

#include "dataplane/farm/attempt.h"

struct udp_transport {
    struct loop *loop; /* set by the caller, in one that is otherwise zeroed */
    size_t socket_count;
    LIST_HEAD(, udp_socket) sockets[MAX_RESOLVERS]; /* the newest first */
    /* For each resolver, the one that is collecting this turn's queries. */
    struct udp_socket *filling[MAX_RESOLVERS];
    resolver_set filling_set;
};

/* An attempt's place on a socket. The caller keeps it, so that a query allocates nothing. */
struct udp_query {
    struct udp_socket *socket; /* NULL unless it is open */
    struct attempt *attempt;
    LIST_ENTRY(udp_query) on_socket;
};

/* Returns 0, or an errno. The query leaves by the next flush. To make room, earlier ones may be
 * sent now, and so be reported as dropped; nothing else is reported from within this. */
int udp_query_open(struct udp_transport *udp, struct udp_query *query, struct attempt *attempt);
/* It must be open. Reports nothing. */
void udp_query_close(struct udp_query *query);
/* Sends the queries of this turn. */
void udp_transport_flush(struct udp_transport *udp);
