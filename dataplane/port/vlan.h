/* `--vlan`: every frame on the port has the tag, and no frame on the TAP device has. */
#pragma once

#include <rte_mbuf.h>

#include "dataplane/port/port.h"

/* Lets the VLAN through the card's filter, and has every frame that leaves without a tag given one.
 * Start-up only, once the device has started. */
bool vlan_start(const struct port *port, uint16_t device, struct error *error);

/* The rest are for any worker. */

bool vlan_has_frame(uint16_t vlan, const struct rte_mbuf *buffer);
/* Takes off the tag of a frame that vlan_has_frame has accepted. */
void vlan_untag(struct rte_mbuf *buffer);
