#include "control/traffic/monitor.h"

#include <stdlib.h>

#include "control/socket/dispatch.h"
#include "control/traffic/capture.h"
#include "control/traffic/failure_log.h"

struct monitor {
    struct top *top;
    struct failure_log failures;
    struct captures captures;
    struct dnstap *dnstap;
};

static void stop(struct daemon *daemon, bool served)
{
    struct monitor *monitor = daemon->monitor;
    if (served) {
        failure_log_tick(&monitor->failures, daemon, monitor->top);
        failure_log_report(&monitor->failures);
    }
    captures_close(&monitor->captures);
    dnstap_free(monitor->dnstap);
    free(monitor->top);
    free(monitor);
    daemon->monitor = NULL;
}

static bool start(struct daemon *daemon, struct error *error)
{
    struct monitor *monitor = daemon->monitor = calloc(1, sizeof *monitor);
    if (!monitor)
        return fail(error, "out of memory");
    failure_log_init(&monitor->failures);
    monitor->top = top_new(daemon);
    const char *target = daemon->config->dnstap;
    if (!monitor->top)
        fail(error, "out of memory");
    else if (!target || (monitor->dnstap = dnstap_new(daemon, target, error)))
        return true;
    stop(daemon, false);
    return false;
}

static void tick(struct daemon *daemon)
{
    struct monitor *monitor = daemon->monitor;
    log_flush();
    top_tick(monitor->top);
    failure_log_tick(&monitor->failures, daemon, monitor->top);
    captures_tick(&monitor->captures);
    dnstap_tick(monitor->dnstap);
}

static void reloaded(struct daemon *daemon)
{
    dnstap_reopen(daemon->monitor->dnstap);
}

const struct service monitor_service = {start, tick, reloaded, stop};

struct dnstap_status monitor_dnstap_status(const struct daemon *daemon)
{
    return dnstap_status(daemon->monitor->dnstap);
}

static json_t *run_top(struct call *call)
{
    struct monitor *monitor = call->daemon->monitor;
    top_tick(monitor->top);
    failure_log_tick(&monitor->failures, call->daemon, monitor->top);
    return top_to_json(monitor->top);
}

static json_t *run_capture(struct call *call)
{
    return captures_start(&call->daemon->monitor->captures, call);
}

static json_t *run_capture_stop(struct call *call)
{
    return captures_stop(&call->daemon->monitor->captures, call);
}

const struct command observe_commands[] = {
    {"top", "", "rates, latency, resolvers, and the busiest names, clients and failing zones", 0, 0,
     run_top},
    {"capture", "FILE [--count N] [--name SUFFIX]", "write messages to a pcapng file", 1, 5,
     run_capture},
    {"capture stop", "[FILE]", "end this capture, or all of them", 0, 1, run_capture_stop},
    {0},
};
