#include "control/process/supervision.h"

#include <systemd/sd-daemon.h>

enum {
    PINGS_PER_TIMEOUT = 4,
};

static void notify(const struct supervision *supervision, const char *first_line)
{
    char reloads[48] = "";
    if (supervision->reloads > 0)
        snprintf(reloads, sizeof reloads, "; reloaded %u time(s)", supervision->reloads);
    sd_notifyf(false, "%sSTATUS=%s%s%s", first_line, supervision->draining ? "Draining" : "Serving",
               supervision->workers->settings->log_only ? " in log-only mode" : "", reloads);
}

void supervision_start(struct supervision *supervision, const struct workers *workers)
{
    *supervision = (struct supervision){.workers = workers};
    if (sd_watchdog_enabled(false, &supervision->watchdog_timeout) <= 0)
        supervision->watchdog_timeout = 0;
}

void supervision_tick(struct supervision *supervision, uint64_t now)
{
    if (!supervision->ready)
        notify(supervision, "READY=1\n");
    supervision->ready = true;
    if (supervision->watchdog_timeout && now >= supervision->next_ping &&
        workers_turn(supervision->workers, &(struct error){0})) {
        sd_notify(false, "WATCHDOG=1");
        supervision->next_ping = now + supervision->watchdog_timeout / PINGS_PER_TIMEOUT;
    }
}

void supervision_reloaded(struct supervision *supervision)
{
    supervision->reloads++;
    notify(supervision, "");
}

void supervision_announce_stop(void)
{
    sd_notify(false, "STOPPING=1\nSTATUS=Stopping");
}

static json_t *set_draining(struct supervision *supervision, bool draining)
{
    if (supervision->draining != draining) {
        supervision->draining = draining;
        dataplane_set_draining(supervision->workers->dataplane, draining);
        log_line("%s", draining ? "draining: /healthz fails, and queries are still answered"
                                : "no longer draining");
        notify(supervision, "");
    }
    return json_pack("{sb}", "draining", draining);
}

static json_t *run_drain(struct call *call)
{
    return set_draining(call->owner, true);
}

static json_t *run_undrain(struct call *call)
{
    return set_draining(call->owner, false);
}

const struct command supervision_commands[] = {
    {"drain", "", "fail /healthz, so that traffic moves away, and go on answering", 0, 0,
     run_drain},
    {"undrain", "", "stop draining, so that traffic comes back", 0, 0, run_undrain},
    {0},
};
