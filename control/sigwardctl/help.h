/* Help on the commands, which needs no running sigward. sigwardctl's one thread. */
#pragma once

#include "control/sigwardctl/request.h"

/* As the daemon's `help` replies, but only for the commands that start as these words do. With no
 * such command, it is a refusal. */
json_t *help_on(char *const words[], size_t count);
