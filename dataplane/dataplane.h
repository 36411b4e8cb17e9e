/* The workers and what they share, as the control plane sees them. That thread only. */
#pragma once

#include "dataplane/base/loop.h"
#include "dataplane/cache/flush.h"
#include "dataplane/farm/resolver.h"
#include "dataplane/port/condition.h"
#include "dataplane/settings/settings.h"
#include "dataplane/setup/error.h"

struct dataplane;

struct dataplane_status {
    unsigned workers, port_queues;
    const char *port_driver;
    size_t packet_buffers; /* in use, those in the driver's rings included */
    uint64_t uptime;       /* seconds */
    struct cache_usage answers, links, spans, failures;
};

/* Opens the ports and sockets. `settings` must last until others replace them. `loop` is the
 * control plane's, for health checks. */
struct dataplane *dataplane_new(const struct settings *settings, struct loop *loop,
                                struct error *error);
bool dataplane_start(struct dataplane *dataplane, struct error *error);
void dataplane_free(struct dataplane *dataplane);

#define DATAPLANE_TICK (20 * MILLISECOND)
/* Call this every DATAPLANE_TICK: it sweeps up after flushes, lets the workers free what has left
 * the caches, checks the resolvers, keeps the way to them fresh, and watches the port. */
void dataplane_tick(struct dataplane *dataplane);

/* When draining begins, the workers close each connection once what it has asked is answered. */
void dataplane_set_draining(struct dataplane *dataplane, bool draining);

struct dataplane_status dataplane_status(const struct dataplane *dataplane);
/* All zero without a port. */
const struct port_condition *dataplane_port_condition(const struct dataplane *dataplane);
const struct counters *dataplane_counters(const struct dataplane *dataplane, unsigned worker);
struct observer *dataplane_observer(const struct dataplane *dataplane, unsigned worker);
/* This thread's statistics in each resolver come after the workers'. */
const struct roster *dataplane_roster(const struct dataplane *dataplane);
/* When the validation clock started, on the loop's clock. */
uint64_t dataplane_started(const struct dataplane *dataplane);

const struct caches *dataplane_caches(const struct dataplane *dataplane);
/* This thread's. Leave it offline. */
struct reader *dataplane_reader(const struct dataplane *dataplane);

/* The rest wait for the workers. */

struct engine;
/* Has each worker call `run` between two bursts. They may do so at the same time. */
void dataplane_on_workers(struct dataplane *dataplane,
                          void (*run)(struct engine *engine, void *context), void *context);

/* Replaces the settings, and removes from the caches what `outdated` names. Misses in progress
 * there start again. `before_release` is called with the new roster, for whoever else holds the old
 * one. False if memory is short, and then nothing has changed. */
bool dataplane_reconfigure(struct dataplane *dataplane, const struct settings *settings,
                           const struct flush_scope *outdated,
                           void (*before_release)(void *context), void *context);

/* When this returns, no lookup finds what the scope names. The ticks sweep up what is left. */
struct flush_result dataplane_flush(struct dataplane *dataplane, const struct flush_scope *scope);
