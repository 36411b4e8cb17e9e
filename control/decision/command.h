/* `policy test`. Control plane only. */
#pragma once

#include "control/socket/call.h"

/* Their owner is a struct stub. */
extern const struct command decision_commands[];
