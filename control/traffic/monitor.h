/* The service that reads what the workers observe. Control plane only. */
#pragma once

#include "control/traffic/dnstap.h"

/* All zero without --dnstap. */
struct dnstap_status monitor_dnstap_status(const struct daemon *daemon);
