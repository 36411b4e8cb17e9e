/* The running program, as the parts of the control plane see it. That thread only. */
#pragma once

#include "control/config/config.h"
#include "control/farm/stub.h"
#include "dataplane/dataplane.h"

struct daemon {
    int argc;
    char **argv;
    struct config *config; /* replaced by a reload */
    /* In force: the configuration's, but with the anchors as they now stand. Replaced whenever
     * either changes, so keep no pointer into it across a turn of the loop. */
    struct settings *settings;
    struct loop loop;
    struct dataplane *dataplane;
    struct stub stub;
    struct control_server *server;
    size_t services_started;
    bool serving;
    uint64_t last_tick;
    bool draining; /* it still answers, but asks the routers to send queries elsewhere */

    /* Each service's own. */
    struct anchors *anchors;
    struct metrics *metrics;
    struct monitor *monitor;
    struct supervision *supervision;
};

/* A part of the control plane. Any function may be NULL. */
struct service {
    /* Before the workers start, with the ports and the control socket open. */
    bool (*start)(struct daemon *daemon, struct error *error);
    /* Every DATAPLANE_TICK or so, once they run. */
    void (*tick)(struct daemon *daemon);
    /* After a reload has been taken into use. */
    void (*reloaded)(struct daemon *daemon);
    /* While the workers still run; and only if `start` succeeded. `served` is false if the
     * start-up failed after that. */
    void (*stop)(struct daemon *daemon, bool served);
};

extern const struct service metrics_service, monitor_service, privilege_service, anchor_service,
    snapshot_service, supervision_service;

/* The arguments, the configuration and the loop are set. Stop it even if this fails; that frees the
 * configuration. */
bool daemon_start(struct daemon *daemon, struct error *error);
void daemon_turn(struct daemon *daemon);
void daemon_stop(struct daemon *daemon);

/* The Unix time by which signatures and anchors are judged. */
uint64_t daemon_time(const struct daemon *daemon);
/* Sums a counter over the workers, by its offset in struct counters. */
uint64_t daemon_counter(const struct daemon *daemon, size_t offset);

/* Ask before anything that waits for the workers: a stalled one would hold this thread too. */
bool daemon_can_reach_workers(const struct daemon *daemon, struct error *error);

/* Puts into force what anchors_compose now gives, and forgets what was cached under other anchors.
 * On failure nothing has changed. Not from a stub query's hook. */
bool daemon_apply(struct daemon *daemon, struct error *error);
/* Reads the configuration again. `needs_restart` gets the names of the keys whose change was left
 * out, split by spaces. On failure nothing has changed. */
bool daemon_reload(struct daemon *daemon, struct error *needs_restart, struct error *error);
/* Tells the services. */
void daemon_note_reload(struct daemon *daemon);
