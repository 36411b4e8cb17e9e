#include "control/sigward/daemon.h"

#include <stdlib.h>
#include <time.h>

#include "control/files/state_lock.h"
#include "control/metrics/health.h"
#include "control/socket/server.h"
#include "validator/base/util.h"

enum {
    LOCK_PATIENCE = 2000, /* milliseconds, for a sigward that has been killed to be gone */
};

/* They start in this order and stop in the other. What needs root comes before it is given up, and
 * what writes state comes after. */
static const struct service *const services[] = {
    &metrics_service, &monitor_service,  &privilege_service,
    &anchor_service,  &snapshot_service, &supervision_service,
};

bool daemon_start(struct daemon *daemon, struct error *error)
{
    const struct config *config = daemon->config;
    if (config->state_dir && !state_lock(config->state_dir, LOCK_PATIENCE, error))
        return false;
    daemon->settings = malloc(sizeof *daemon->settings);
    if (!daemon->settings)
        return fail(error, "out of memory");
    *daemon->settings = config->settings;
    if (!trust_policy_copy(&daemon->settings->policy, &config->settings.policy))
        return fail(error, "out of memory");
    daemon->loop.now = clock_now();
    daemon->dataplane = dataplane_new(daemon->settings, &daemon->loop, error);
    if (!daemon->dataplane)
        return false;
    stub_init(&daemon->stub, daemon);
    daemon->server = control_server_new(daemon, &daemon->loop, error);
    if (!daemon->server)
        return false;
    for (; daemon->services_started < COUNT_OF(services); daemon->services_started++) {
        const struct service *service = services[daemon->services_started];
        if (service->start && !service->start(daemon, error))
            return false;
    }
    daemon->serving = dataplane_start(daemon->dataplane, error);
    return daemon->serving;
}

void daemon_turn(struct daemon *daemon)
{
    loop_wait(&daemon->loop, DATAPLANE_TICK, NULL, 0);
    daemon->loop.now = clock_now();
    loop_dispatch(&daemon->loop);
    daemon->loop.now = clock_now();
    dataplane_tick(daemon->dataplane);
    if (daemon->loop.now - daemon->last_tick >= DATAPLANE_TICK / 2) {
        daemon->last_tick = daemon->loop.now;
        for (size_t i = 0; i < COUNT_OF(services); i++)
            if (services[i]->tick)
                services[i]->tick(daemon);
    }
    stub_flush(&daemon->stub);
}

void daemon_note_reload(struct daemon *daemon)
{
    for (size_t i = 0; i < COUNT_OF(services); i++)
        if (services[i]->reloaded)
            services[i]->reloaded(daemon);
}

void daemon_stop(struct daemon *daemon)
{
    control_server_free(daemon->server);
    while (daemon->services_started > 0) {
        const struct service *service = services[--daemon->services_started];
        if (service->stop)
            service->stop(daemon, daemon->serving);
    }
    state_unlock();
    stub_close(&daemon->stub);
    dataplane_free(daemon->dataplane);
    if (daemon->settings)
        trust_policy_free(&daemon->settings->policy);
    free(daemon->settings);
    config_free(daemon->config);
}

bool daemon_can_reach_workers(const struct daemon *daemon, struct error *error)
{
    return !daemon->serving || health_workers_turn(daemon) ||
           fail(error, "a worker has stalled; restart sigward");
}

uint64_t daemon_time(const struct daemon *daemon)
{
    return validation_clock(daemon->settings, clock_now() - dataplane_started(daemon->dataplane),
                            (uint64_t)time(NULL));
}

uint64_t daemon_counter(const struct daemon *daemon, size_t offset)
{
    uint64_t sum = 0;
    for (unsigned i = 0, workers = dataplane_status(daemon->dataplane).workers; i < workers; i++)
        sum += *(const _Atomic uint64_t *)((const char *)dataplane_counters(daemon->dataplane, i) +
                                           offset);
    return sum;
}
