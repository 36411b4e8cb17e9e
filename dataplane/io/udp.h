/* Clients' UDP through kernel sockets, in batches. One worker per server. */
#pragma once

#include "dataplane/engine/engine.h"
#include "dataplane/setup/error.h"

struct udp_server;

struct udp_server *udp_server_new(struct engine *engine, struct error *error);
void udp_server_free(struct udp_server *server);
/* Sends the replies of this turn. */
void udp_server_flush(struct udp_server *server);
/* Takes a batch from each socket, without asking the loop whether it is ready. */
void udp_server_poll(struct udp_server *server);
/* Once in each turn. Returns how long to let queries gather before the next (gather.h). */
uint64_t udp_server_end_turn(struct udp_server *server);
