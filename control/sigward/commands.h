/* The table of every control command: each part's, and those about the program as a whole. Control
 * plane only. */
#pragma once

#include "control/sigward/daemon.h"

/* It takes only the addresses of the parts, so they need not have started. */
void commands_assemble(struct command_table *table, struct daemon *daemon);
