#include "control/commands/table.h"
#include "control/daemon.h"

const struct command service_commands[] = {{0}};
const struct service privilege_service = {0}, supervision_service = {0};
