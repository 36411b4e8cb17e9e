/* One sigward to a --state-dir. The lock is the kernel's, on the directory itself, so it leaves no
 * file and ends with the process. A child that is forked must close its descriptors. Any thread. */
#pragma once

#include "dataplane/setup/error.h"

/* Makes the directory if it is missing. False only if another process holds it, after waiting so
 * many milliseconds. Call it before each write too: the directory may have been replaced. */
bool state_lock(const char *directory, unsigned patience, struct error *error);
void state_unlock(void);
