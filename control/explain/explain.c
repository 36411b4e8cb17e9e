#include "control/commands/table.h"
#include "control/daemon.h"

const struct command explain_commands[] = {{0}};
