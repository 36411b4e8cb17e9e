/* The control socket: a command on each line, and a line of JSON in reply. No client can make it
 * wait. Control plane only. */
#pragma once

#include "control/socket/dispatch.h"
#include "dataplane/base/loop.h"

struct control_server;

/* `path` may be NULL for the default. Call this before other threads start: it changes the umask
 * for a moment. */
struct control_server *control_server_new(const char *path, struct loop *loop,
                                          const struct command_table *commands,
                                          struct error *error);
void control_server_free(struct control_server *server);
