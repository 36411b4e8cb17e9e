/* Reading an unbound.conf and the files that it includes. The main thread only. */
#pragma once

#include "control/import/draft.h"

bool includes_read(struct draft *draft, const char *path, struct error *error);
