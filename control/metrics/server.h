/* /metrics and /healthz by HTTP. Control plane only. */
#pragma once

#include "control/metrics/exposition.h"

struct metrics_server;

struct metrics_server *metrics_server_new(const struct address *address, struct loop *loop,
                                          struct metrics_sources sources, struct error *error);

/* The rest take NULL too. */

void metrics_server_tick(struct metrics_server *server);
void metrics_server_free(struct metrics_server *server);
