/* The control socket: a command on each line, and a line of JSON in reply. No client can make it
 * wait. Control plane only. */
#pragma once

#include "control/sigward/daemon.h"

struct control_server;

/* Call this before other threads start: it changes the umask for a moment. */
struct control_server *control_server_new(struct daemon *daemon, struct loop *loop,
                                          struct error *error);
void control_server_free(struct control_server *server);
