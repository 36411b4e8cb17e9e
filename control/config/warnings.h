/* Settings that are valid, but unlikely to do what was meant. They are logged, and stop nothing.
 * Control plane only. */
#pragma once

#include "control/config/config.h"

/* `config` was made from these sources, and `file` names the second. */
void config_warn(const struct config *config, const struct source *flags, const struct source *yaml,
                 const char *file);
