/* `--io xdp`: DPDK's AF_XDP driver on a kernel interface, behind our filter. Start-up and exit
 * only. */
#pragma once

#include "dataplane/port/port.h"

/* port->ours is set already. */
bool xdp_open(struct port *port, const char *interface, struct error *error);
void xdp_close(struct xdp *xdp);
