/* The workers as the parts of the control plane see them: their settings, their clock, and whether
 * they are alive. Control plane only; nothing here waits. */
#pragma once

#include "dataplane/dataplane.h"

/* Without a turn of its loop. An idle worker takes four a second. */
#define WORKER_STALL (3 * SECOND)

struct workers {
    struct dataplane *dataplane;
    /* In force: the configuration's, but with the anchors as they now stand. Replaced whenever
     * either changes, so keep no pointer into it across a turn of the loop. */
    struct settings *settings;
    bool started;
};

/* The Unix time by which signatures and anchors are judged. */
uint64_t workers_time(const struct workers *workers);
/* Sums a counter over the workers, by its offset in struct counters. */
uint64_t workers_counter(const struct workers *workers, size_t offset);

/* Microseconds since the worker began a turn. */
uint64_t workers_turn_age(const struct workers *workers, unsigned worker);
/* False if any has stalled, and `cause` then says which. */
bool workers_turn(const struct workers *workers, struct error *cause);
/* Ask before anything that waits for the workers: a stalled one would hold this thread too. */
bool workers_are_reachable(const struct workers *workers, struct error *error);
