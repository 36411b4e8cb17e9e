/* Making the configuration: flags over the YAML file over the defaults. Control plane only. */
#pragma once

#include "control/config/config.h"

/* NULL on failure. It logs warnings. For a reload, `running` is the configuration in use: the keys
 * that take a restart keep its values, and `needs_restart` gets the names of those that were to
 * change. */
struct config *config_load(int argc, char *argv[], const struct config *running,
                           struct error *needs_restart, struct error *error);
