#include "control/sigward/daemon.h"

#include <stdlib.h>

#include "control/config/load.h"
#include "control/files/state_lock.h"
#include "control/process/privilege.h"
#include "control/sigward/apply.h"
#include "validator/base/util.h"

enum {
    LOCK_PATIENCE = 2000, /* milliseconds, for a sigward that has been killed to be gone */
};

static bool apply_anchors(struct anchors *anchors, struct error *error)
{
    struct daemon *daemon = CONTAINER_OF(anchors, struct daemon, anchors);
    return apply_config(daemon->config, anchors, &daemon->workers, &daemon->stub, error);
}

/* To the parts that keep nothing of their own. Again whenever it is replaced. */
static void lend_config(struct daemon *daemon)
{
    const struct config *config = daemon->config;
    daemon->saver = (struct snapshot_saver){&daemon->loop, &daemon->workers, config->state_dir};
    daemon->explainer =
        (struct explainer){&daemon->stub, &daemon->workers, &config->settings.policy};
}

static bool open_ports(struct daemon *daemon, struct error *error)
{
    const struct settings *configured = &daemon->config->settings;
    struct workers *workers = &daemon->workers;
    workers->settings = malloc(sizeof *workers->settings);
    if (!workers->settings)
        return fail(error, "out of memory");
    *workers->settings = *configured;
    if (!trust_policy_copy(&workers->settings->policy, &configured->policy))
        return fail(error, "out of memory");
    daemon->loop.now = clock_now();
    workers->dataplane = dataplane_new(workers->settings, &daemon->loop, error);
    return workers->dataplane != NULL;
}

static bool serve_metrics(struct daemon *daemon, struct error *error)
{
    struct metrics_sources sources = {&daemon->workers,     &daemon->anchors, &daemon->monitor,
                                      &daemon->supervision, &daemon->reloads, &daemon->policy};
    daemon->metrics = metrics_server_new(&daemon->config->metrics, &daemon->loop, sources, error);
    return daemon->metrics != NULL;
}

/* What needs root comes before it is given up, and what writes state comes after. */
bool daemon_start(struct daemon *daemon, const struct command_table *commands, struct error *error)
{
    const struct config *config = daemon->config;
    struct loop *loop = &daemon->loop;
    struct workers *workers = &daemon->workers;
    if ((config->state_dir && !state_lock(config->state_dir, LOCK_PATIENCE, error)) ||
        !open_ports(daemon, error))
        return false;
    stub_init(&daemon->stub, loop, workers);
    lend_config(daemon);
    daemon->server = control_server_new(config->control, loop, commands, error);
    if (!daemon->server || (config->metrics.port && !serve_metrics(daemon, error)) ||
        !monitor_start(&daemon->monitor, loop, workers, config->dnstap, error) ||
        !privileges_give_up(config, error))
        return false;

    daemon->anchors = (struct anchors){loop, workers, config, apply_anchors};
    if (!anchors_start(&daemon->anchors, &daemon->stub, error))
        return false;
    daemon->policy.sources =
        policy_sources_start(config->response_policy, workers, config->state_dir, error);
    if (!daemon->policy.sources)
        return false;
    if (config->state_dir)
        snapshot_load(workers, config->state_dir);
    supervision_start(&daemon->supervision, workers);
    workers->started = dataplane_start(workers->dataplane, error);
    return workers->started;
}

/* Only a new process has the privileges to open the port again. */
static void exit_if_port_is_lost(struct daemon *daemon)
{
    const char *fault = dataplane_port_condition(daemon->workers.dataplane)->fault;
    if (!fault)
        return;
    log_line("%s %s; exiting, so that a restart can open it again",
             daemon->workers.settings->interface, fault);
    daemon_stop(daemon);
    exit(EXIT_FAILURE);
}

void daemon_turn(struct daemon *daemon)
{
    loop_wait(&daemon->loop, DATAPLANE_TICK, NULL, 0);
    daemon->loop.now = clock_now();
    loop_dispatch(&daemon->loop);
    daemon->loop.now = clock_now();
    dataplane_tick(daemon->workers.dataplane);
    if (daemon->loop.now - daemon->last_tick >= DATAPLANE_TICK / 2) {
        daemon->last_tick = daemon->loop.now;
        metrics_server_tick(daemon->metrics);
        monitor_tick(&daemon->monitor);
        anchors_tick(&daemon->anchors);
        policy_sources_tick(daemon->policy.sources);
        policy_control_tick(&daemon->policy);
        supervision_tick(&daemon->supervision, daemon->loop.now);
    }
    stub_flush(&daemon->stub);
    exit_if_port_is_lost(daemon);
}

bool daemon_reload(struct daemon *daemon, struct error *needs_restart, struct error *error)
{
    struct config *old = daemon->config;
    struct config *new = config_load(daemon->argc, daemon->argv, old, needs_restart, error);
    if (!new || !policy_sources_prepare(daemon->policy.sources, new->response_policy, error) ||
        !apply_config(new, &daemon->anchors, &daemon->workers, &daemon->stub, error)) {
        log_line("reload refused, and nothing has changed: %s", error->text);
        reload_record_refused(&daemon->reloads, error);
        config_free(new);
        return false;
    }
    daemon->config = new;
    reload_record_done(&daemon->reloads, needs_restart);
    lend_config(daemon);
    policy_sources_commit(daemon->policy.sources);
    monitor_reloaded(&daemon->monitor);
    anchors_reloaded(&daemon->anchors, new);
    supervision_reloaded(&daemon->supervision);
    config_free(old);
    if (*needs_restart->text)
        log_line("reloaded, but a change of these takes a restart: %s", needs_restart->text);
    else
        log_line("reloaded");
    return true;
}

/* The parts stop in the opposite order to their start, while the workers still run. */
void daemon_stop(struct daemon *daemon)
{
    struct workers *workers = &daemon->workers;
    bool served = workers->started;
    control_server_free(daemon->server);
    if (served)
        supervision_announce_stop();
    if (served && daemon->config->state_dir)
        snapshot_save_and_wait(&daemon->saver);
    policy_sources_stop(daemon->policy.sources);
    anchors_stop(&daemon->anchors, served);
    monitor_stop(&daemon->monitor, served);
    metrics_server_free(daemon->metrics);
    state_unlock();
    stub_close(&daemon->stub);
    dataplane_free(workers->dataplane);
    policy_sources_free(daemon->policy.sources);
    if (workers->settings)
        trust_policy_free(&workers->settings->policy);
    free(workers->settings);
    config_free(daemon->config);
}
