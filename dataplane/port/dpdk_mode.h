/* `--io dpdk`: a port that DPDK owns, with a TAP device beside it. Start-up only. */
#pragma once

#include "dataplane/port/port.h"

bool dpdk_mode_open(struct port *port, const struct settings *settings, unsigned cpus,
                    struct error *error);
