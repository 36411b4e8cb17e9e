/* Reading the YAML file. Control plane only. */
#pragma once

#include "control/config/sources.h"

/* `path` names the text in errors, and relative paths in it are taken from there. */
bool source_read_yaml(struct source *source, const char *text, const char *path,
                      struct error *error);
