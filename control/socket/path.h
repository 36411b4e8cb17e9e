/* Where the control socket is, for both programs. Any thread. */
#pragma once

#include <stdbool.h>
#include <sys/un.h>

/* `path` may be NULL for the default. False if it is too long. */
bool control_address(struct sockaddr_un *address, const char *path);
/* A connected socket, or -1 with errno set. */
int control_connect(const struct sockaddr_un *address);
