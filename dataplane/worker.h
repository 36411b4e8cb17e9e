/* A worker: one thread on one core that runs the whole way of a query, in bursts, and never blocks.
 * The control plane makes, starts and frees it. */
#pragma once

#include <semaphore.h>

#include "dataplane/engine/engine.h"
#include "dataplane/io/connections.h"
#include "dataplane/port/port.h"

struct worker;

/* Of `total` workers, each takes every total-th queue of the port, which may be NULL. */
struct worker *worker_new(const struct shared *shared, const struct connections_shared *streams,
                          const struct settings *settings, const struct roster *roster,
                          const struct port *port, unsigned index, unsigned total,
                          struct error *error);
bool worker_start(struct worker *worker, int cpu, struct error *error);
/* Tells it to stop, and does not wait. It first closes its connections politely, within a second.
 */
void worker_stop(struct worker *worker);
/* Stops it first, if it runs. */
void worker_free(struct worker *worker);

const struct counters *worker_counters(const struct worker *worker);
struct observer *worker_observer(const struct worker *worker);

/* Something for a worker to do on its own thread. It must not block. */
struct worker_call {
    void (*run)(struct engine *engine, void *context);
    void *context;
    sem_t done; /* posted by each worker that was sent */
};

/* One at a time. */
void worker_post(struct worker *worker, struct worker_call *call);
