/* Opening the port for `--io xdp` or `--io dpdk`, and closing it. Start-up and exit only. */
#pragma once

#include "dataplane/port/port.h"

/* `cpus` is how many workers could be had. */
struct port *port_open(const struct settings *settings, unsigned cpus, struct error *error);
void port_close(struct port *port);
