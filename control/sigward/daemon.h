/* The running program: it holds every part of the control plane, hands each what it needs, and
 * calls them in order. No part knows it. That thread only. */
#pragma once

#include "control/anchors/anchors.h"
#include "control/cache/snapshot.h"
#include "control/config/reload_record.h"
#include "control/explain/command.h"
#include "control/metrics/server.h"
#include "control/process/supervision.h"
#include "control/rewrite/commands.h"
#include "control/socket/server.h"
#include "control/traffic/monitor.h"

struct daemon {
    int argc;
    char **argv;
    struct config *config; /* replaced by a reload */
    struct reload_record reloads;
    struct loop loop;
    uint64_t last_tick;

    struct workers workers;
    struct stub stub;
    struct control_server *server;
    struct metrics_server *metrics; /* NULL without --metrics */
    struct monitor monitor;
    struct anchors anchors;
    struct policy_control policy;
    struct snapshot_saver saver;
    struct explainer explainer;
    struct supervision supervision;
};

/* The arguments, the configuration and the loop are set, and the rest is zeroed. Stop it even if
 * this fails; that frees the configuration. `commands` must last until then. */
bool daemon_start(struct daemon *daemon, const struct command_table *commands, struct error *error);
/* If the port has been reset or removed, this stops the daemon and exits with a failure. */
void daemon_turn(struct daemon *daemon);
void daemon_stop(struct daemon *daemon);

/* Reads the configuration again. `needs_restart` gets the names of the keys whose change was left
 * out, split by spaces. On failure nothing has changed. */
bool daemon_reload(struct daemon *daemon, struct error *needs_restart, struct error *error);
