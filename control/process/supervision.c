/* What the service manager and the routers are told: systemd's notices, and draining. */
#include <stdlib.h>
#include <systemd/sd-daemon.h>

#include "control/metrics/health.h"
#include "control/sigward/daemon.h"
#include "control/socket/dispatch.h"

enum {
    PINGS_PER_TIMEOUT = 4,
};

struct supervision {
    bool ready;
    unsigned reloads;
    uint64_t watchdog_timeout; /* microseconds; 0 if nobody watches */
    uint64_t next_ping;
};

static void notify(const struct daemon *daemon, const char *first_line)
{
    char reloads[48] = "";
    if (daemon->supervision->reloads > 0)
        snprintf(reloads, sizeof reloads, "; reloaded %u time(s)", daemon->supervision->reloads);
    sd_notifyf(false, "%sSTATUS=%s%s%s", first_line, daemon->draining ? "Draining" : "Serving",
               daemon->settings->log_only ? " in log-only mode" : "", reloads);
}

static bool start(struct daemon *daemon, struct error *error)
{
    struct supervision *supervision = daemon->supervision = calloc(1, sizeof *supervision);
    if (!supervision)
        return fail(error, "out of memory");
    if (sd_watchdog_enabled(false, &supervision->watchdog_timeout) <= 0)
        supervision->watchdog_timeout = 0;
    return true;
}

static void tick(struct daemon *daemon)
{
    struct supervision *supervision = daemon->supervision;
    if (!supervision->ready)
        notify(daemon, "READY=1\n");
    supervision->ready = true;
    if (supervision->watchdog_timeout && daemon->loop.now >= supervision->next_ping &&
        health_workers_turn(daemon)) {
        sd_notify(false, "WATCHDOG=1");
        supervision->next_ping =
            daemon->loop.now + supervision->watchdog_timeout / PINGS_PER_TIMEOUT;
    }
}

static void reloaded(struct daemon *daemon)
{
    daemon->supervision->reloads++;
    notify(daemon, "");
}

static void stop(struct daemon *daemon, bool served)
{
    if (served)
        sd_notify(false, "STOPPING=1\nSTATUS=Stopping");
    free(daemon->supervision);
    daemon->supervision = NULL;
}

const struct service supervision_service = {start, tick, reloaded, stop};

static json_t *set_draining(struct daemon *daemon, bool draining)
{
    if (daemon->draining != draining) {
        daemon->draining = draining;
        log_line("%s", draining ? "draining: /healthz fails, and queries are still answered"
                                : "no longer draining");
        notify(daemon, "");
    }
    return json_pack("{sb}", "draining", draining);
}

static json_t *run_drain(struct call *call)
{
    return set_draining(call->daemon, true);
}

static json_t *run_undrain(struct call *call)
{
    return set_draining(call->daemon, false);
}

const struct command service_commands[] = {
    {"drain", "", "fail /healthz, so that traffic moves away, and go on answering", 0, 0,
     run_drain},
    {"undrain", "", "stop draining, so that traffic comes back", 0, 0, run_undrain},
    {0},
};
