/* `sigward --import FILE [--write-to DIR]`, which prints the YAML for an unbound.conf. The main
 * thread only. */
#pragma once

#include "dataplane/setup/error.h"

bool import_is_wanted(int argc, char *argv[]);
bool import_run(int argc, char *argv[], struct error *error);
