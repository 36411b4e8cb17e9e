/* Setting up a DPDK Ethernet device and its packet buffers. Start-up only. */
#pragma once

#include "dataplane/port/port.h"

/* Creates a virtual device. Returns its number, or a negative errno. */
int device_probe(const char *description);

bool device_configure(uint16_t device, uint16_t queues, struct error *error);
/* Sets up one queue of the device, and appends it to the port. */
bool device_add_queue(struct port *port, uint16_t device, uint16_t index, struct error *error);
/* Starts it, and takes its MAC address and MTU for the port's. */
bool device_start(struct port *port, uint16_t device, struct error *error);
void device_close(uint16_t device);
