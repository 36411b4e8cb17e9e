#include "control/commands/table.h"
#include "control/daemon.h"

const struct command cache_commands[] = {{0}};
const struct service snapshot_service = {0};
