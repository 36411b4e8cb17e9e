/* The `flush` commands, which empty the cache. Control plane only. */
#pragma once

#include "control/socket/call.h"

/* Their owner is a struct workers. */
extern const struct command flush_commands[];
