/* Listening for clients' connections: plain, TLS and HTTPS. The kernel does the TCP, in every I/O
 * mode. One worker per server. */
#pragma once

#include "dataplane/io/connections.h"
#include "dataplane/setup/error.h"

struct tcp_server;

/* What it accepts goes to `connections`. */
struct tcp_server *tcp_server_new(struct loop *loop, const struct settings *settings,
                                  struct connection_table *connections, struct error *error);
void tcp_server_free(struct tcp_server *server);
