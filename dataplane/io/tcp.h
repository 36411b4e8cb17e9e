/* Clients' TCP (RFC 7766): pipelined queries, replies in any order, and a bound on everything that
 * a client can hold. The kernel does the TCP, in every I/O mode. One worker per server. */
#pragma once

#include "dataplane/query/engine.h"
#include "dataplane/setup/error.h"

struct tcp_server;

struct tcp_server *tcp_server_new(struct engine *engine, struct error *error);
void tcp_server_free(struct tcp_server *server);
/* Serves the connections that have something to read or write, and closes the idle ones. Returns
 * whether work is left for the next turn. */
bool tcp_server_flush(struct tcp_server *server);
