/* Sockets to the farm, and how many each thread may hold. Any thread, except where it says. */
#pragma once

#include <stddef.h>

#include "dataplane/base/address.h"

/* Control plane only. Divides half of the ephemeral ports, and half of the file limit, among so
 * many threads. The rest is left to clients, health checks and the host's other programs. */
void sockets_divide(unsigned threads);
size_t sockets_udp_share(void);
size_t sockets_tcp_share(void);

/* -1 on failure, with errno set. */
int socket_connect(const struct address *resolver, int socket_type);
/* Whether this errno tells of a shortage on this host, and so says nothing about a resolver. */
bool socket_error_is_local(int error);
