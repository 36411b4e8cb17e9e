/* Whether this sigward should be sent queries. Control plane only; nothing here waits. */
#pragma once

#include "control/sigward/daemon.h"

/* Without a turn of its loop. An idle worker takes four a second. */
#define WORKER_STALL (3 * SECOND)

/* Microseconds since the worker began a turn. */
uint64_t health_turn_age(const struct daemon *daemon, unsigned worker);
/* False if any has stalled. */
bool health_workers_turn(const struct daemon *daemon);

/* The verdict of /healthz. If it is false, `cause` says why, in printable ASCII. */
bool health_is_good(const struct daemon *daemon, struct error *cause);
