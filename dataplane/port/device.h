/* Setting up a DPDK Ethernet device and its packet buffers. Start-up only. */
#pragma once

#include "dataplane/port/port.h"

/* Creates a virtual device. Returns its number, or a negative errno. */
int device_probe(const char *description);

bool device_configure(uint16_t device, uint16_t queues, struct error *error);
/* Configures as many of `wanted` queues as the device takes and can spread frames over, and with
 * `vlan` its VLAN filter. Returns how many, or 0. `limit` is set to the reason for fewer. */
uint16_t device_fit(uint16_t device, size_t wanted, bool vlan, const char **limit,
                    struct error *error);
/* Sets up one queue of the device, and appends it to the port. */
bool device_add_queue(struct port *port, uint16_t device, uint16_t index, struct error *error);
/* Starts it, and takes its MAC address, MTU and driver for the port's. */
bool device_start(struct port *port, uint16_t device, struct error *error);
void device_close(uint16_t device);
