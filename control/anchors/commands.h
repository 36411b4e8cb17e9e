/* The `anchor` and `nta` commands. Control plane only. */
#pragma once

#include "control/socket/call.h"

/* Their owner is a struct anchors. */
extern const struct command anchor_commands[];
