/* The workers and what they share, as the control plane sees them. That thread only. */
#pragma once

#include "dataplane/base/error.h"
#include "dataplane/base/loop.h"
#include "dataplane/cache/table.h"
#include "dataplane/settings.h"

struct dataplane;

struct dataplane_status {
    unsigned workers, port_queues;
    uint64_t uptime; /* seconds */
    struct cache_usage answers, links, spans;
};

/* Opens the ports and sockets. `settings` must outlive it. */
struct dataplane *dataplane_new(const struct settings *settings, struct error *error);
bool dataplane_start(struct dataplane *dataplane, struct error *error);
void dataplane_free(struct dataplane *dataplane);

#define DATAPLANE_TICK (20 * MILLISECOND)
/* Call this every DATAPLANE_TICK: it lets the workers free what has left the caches, and keeps the
 * way to the farm fresh. */
void dataplane_tick(struct dataplane *dataplane);

struct dataplane_status dataplane_status(const struct dataplane *dataplane);
const struct counters *dataplane_counters(const struct dataplane *dataplane, unsigned worker);
/* How many of this resolver's responses were bogus or unusable. */
uint64_t dataplane_rejections(const struct dataplane *dataplane, unsigned resolver);
/* Returns how many cached items went. */
size_t dataplane_flush_name(struct dataplane *dataplane, struct name name);
