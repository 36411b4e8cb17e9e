/* What to say about a key that sigward does not have. Control plane only. */
#pragma once

#include "dataplane/setup/error.h"

/* Writes the remedy, and returns its text: what to use for another program's key, or the key that
 * a slip of the fingers would explain, or else where the keys are listed. */
const char *suggest_key(const char *name, bool is_flag, struct error *remedy);
