/* Taking the privileges from every thread, those that libraries have started too. Control plane
 * only, at start-up. */
#pragma once

#include "dataplane/setup/credentials.h"

/* With no identity, the user stays. False leaves the cause in errno. */
bool threads_drop_privileges(const struct identity *who);
