#include "control/commands/table.h"
#include "control/daemon.h"

const struct command service_commands[] = {{0}};
const struct service supervision_service = {0};
