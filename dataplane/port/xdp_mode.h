/* `--io xdp`: DPDK's AF_XDP driver on a kernel interface, behind our filter. Control plane only. */
#pragma once

#include "dataplane/port/port.h"

/* port->ours is set already. */
bool xdp_mode_open(struct port *port, const char *interface, struct error *error);
/* Has the filter take, or leave, what a resolver sends to our source ports at this address.
 * Before Linux 5.19 this fails without capabilities, if unprivileged BPF is turned off. */
bool xdp_take_replies(const struct port *port, const struct address *resolver,
                      const struct ip_address *source);
void xdp_forget_replies(const struct port *port, const struct address *resolver,
                        const struct ip_address *source);

void xdp_close(struct xdp *xdp);
