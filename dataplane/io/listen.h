/* Opening the kernel sockets that clients ask on. Start-up only. */
#pragma once

#include "dataplane/settings/listeners.h"
#include "dataplane/setup/error.h"

/* The workers share each address through SO_REUSEPORT, and so would a second sigward. This checks
 * beforehand that the address is free. */
bool listen_check_free(struct listening listening, struct error *error);

/* A non-blocking socket of this type, or -1. */
int listen_open(const struct address *address, int socket_type, struct error *error);
