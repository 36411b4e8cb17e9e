/* Reading the command line. Control plane only. */
#pragma once

#include "control/config/config.h"

/* Sets config->help and config->version, and `file` if there is one. */
bool source_read_flags(struct source *source, int argc, char *argv[], struct config *config,
                       const char **file, struct error *error);
