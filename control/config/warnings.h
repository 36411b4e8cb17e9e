/* Settings that are valid, but unlikely to do what was meant. They are logged, and stop nothing.
 * Control plane only. */
#pragma once

#include "control/config/sources.h"

/* Each is an `is_suspect` for struct key. */
bool suspect_access(const char *text, struct error *warning);
bool suspect_zone(const char *text, struct error *warning);
bool suspect_pool(const char *text, struct error *warning);

/* `config` was made from these sources, and `file` names the second. */
void config_warn(const struct config *config, const struct source *flags, const struct source *yaml,
                 const char *file);
