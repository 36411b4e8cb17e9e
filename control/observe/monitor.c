#include "control/commands/table.h"
#include "control/daemon.h"

const struct command observe_commands[] = {{0}};
const struct service metrics_service = {0}, monitor_service = {0};
