/* The PROXYv2 header of a connection from a proxy. It comes before anything else; but
 * it may instead be the first thing inside the TLS session, where dnsdist puts it. The worker's
 * thread only. */
#pragma once

#include "dataplane/io/connection.h"

/* Each reads what has come, at its stage. The connection may close. */
void proxied_read_header(struct connection *connection);
void proxied_read_inner_header(struct connection *connection);
