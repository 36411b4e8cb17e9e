/* The sockets and the epoll that the engine gets in place of the kernel's. Behind every socket is a
 * resolver that answers from the simulated zones. One thread. */
#pragma once

#include <stdbool.h>

/* Whether a socket has something for the engine. */
bool network_is_ready(void);
unsigned network_open_sockets(void);
