/* Clients' connections, whatever their transport (RFC 7766): pipelined queries, replies in any
 * order, and a bound on everything that a client can hold. One worker per table. */
#pragma once

#include "dataplane/engine/engine.h"
#include "dataplane/io/budget.h"
#include "dataplane/io/stream_transport.h"

/* What the workers' tables have in common. The control plane owns it. */
struct connections_shared {
    size_t capacity;                   /* of each table */
    struct limiter *handshake_limiter; /* NULL without an encrypted listener */
    struct ticket_ring tickets;
    _Atomic bool draining;
};

struct connection_table;

/* NULL if memory is short. */
struct connection_table *connections_new(struct engine *engine,
                                         const struct connections_shared *shared);
void connections_free(struct connection_table *table);

/* Takes over a socket that has just been accepted. */
void connections_adopt(struct connection_table *table, const struct stream_transport *transport,
                       int fd, struct address peer, struct address local);
/* Closes one that has long been quiet, if any is open. */
void connections_evict(struct connection_table *table);
/* Accepting encrypted connections is paid for from this. */
struct budget *connections_budget(struct connection_table *table);

/* Serves the connections that have something to read or write, and closes the idle ones. */
void connections_flush(struct connection_table *table);
/* How long the worker may sleep, for their sake. */
uint64_t connections_slack(const struct connection_table *table);
/* How long to nap after this turn, so that queries gather; usually 0. */
uint64_t connections_end_turn(struct connection_table *table);

/* From now on, each closes as soon as what it has asked is answered. Adopt no more. */
void connections_stop(struct connection_table *table);
size_t connections_count(const struct connection_table *table);
