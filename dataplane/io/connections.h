/* Clients' connections, whatever their transport (RFC 7766): pipelined queries, replies in any
 * order, and a bound on everything that a client can hold. One worker per table. */
#pragma once

#include "dataplane/engine/engine.h"
#include "dataplane/io/stream_transport.h"

struct connection_table;

/* NULL if memory is short. */
struct connection_table *connections_new(struct engine *engine);
void connections_free(struct connection_table *table);

/* Takes over a socket that has just been accepted. */
void connections_adopt(struct connection_table *table, const struct stream_transport *transport,
                       int fd, struct address peer);
/* Closes one that has long been quiet, if any is open. */
void connections_evict(struct connection_table *table);
/* Serves the connections that have something to read or write, and closes the idle ones. Returns
 * whether work is left for the next turn. */
bool connections_flush(struct connection_table *table);
