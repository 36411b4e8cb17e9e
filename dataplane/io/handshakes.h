/* TLS handshakes wait in queues, and run within the worker's budget. A client with many at once
 * goes after everyone else. The worker's thread only. */
#pragma once

#include "dataplane/io/connection.h"

enum {
    MAX_HANDSHAKES = 1024, /* begun and not finished, on each worker; each holds up to 80 kB */
};

/* The socket of a connection in its handshake has these events. The connection may close. */
void handshake_note_events(struct connection *connection, uint32_t events);
/* Runs a turn's share of those that wait. */
void handshakes_run(struct connection_table *table);
/* Whether any could run if the budget allowed. */
bool handshakes_wait(const struct connection_table *table);
