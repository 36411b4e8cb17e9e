/* The `upstream` commands, about the farm's resolvers. Control plane only. */
#pragma once

#include "control/socket/call.h"

/* Their owner is a struct workers. */
extern const struct command upstream_commands[];
