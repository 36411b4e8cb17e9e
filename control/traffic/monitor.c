#include "control/traffic/monitor.h"

#include <stdlib.h>

bool monitor_start(struct monitor *monitor, struct loop *loop, const struct workers *workers,
                   const char *dnstap_target, struct error *error)
{
    monitor->loop = loop;
    monitor->workers = workers;
    monitor->captures = (struct captures){loop, workers};
    failure_log_init(&monitor->failures);
    monitor->top = top_new(loop, workers);
    if (!monitor->top)
        return fail(error, "out of memory");
    return !dnstap_target || (monitor->dnstap = dnstap_new(loop, workers, dnstap_target, error));
}

static void read_failures(struct monitor *monitor)
{
    failure_log_tick(&monitor->failures, monitor->workers, monitor->loop->now, monitor->top);
}

void monitor_tick(struct monitor *monitor)
{
    log_flush();
    top_tick(monitor->top);
    read_failures(monitor);
    captures_tick(&monitor->captures);
    dnstap_tick(monitor->dnstap);
}

void monitor_reloaded(struct monitor *monitor)
{
    dnstap_reopen(monitor->dnstap);
}

void monitor_stop(struct monitor *monitor, bool served)
{
    if (served) {
        read_failures(monitor);
        failure_log_report(&monitor->failures);
    }
    captures_close(&monitor->captures);
    dnstap_free(monitor->dnstap);
    free(monitor->top);
}

static json_t *run_top(struct call *call)
{
    struct monitor *monitor = call->owner;
    top_tick(monitor->top);
    read_failures(monitor);
    return top_to_json(monitor->top);
}

static json_t *run_capture(struct call *call)
{
    struct monitor *monitor = call->owner;
    return captures_start(&monitor->captures, call);
}

static json_t *run_capture_stop(struct call *call)
{
    struct monitor *monitor = call->owner;
    return captures_stop(&monitor->captures, call);
}

const struct command monitor_commands[] = {
    {"top", "", "rates, latency, resolvers, and the busiest names, clients and failing zones", 0, 0,
     run_top},
    {"capture", "FILE [--count N] [--name SUFFIX]", "write messages to a pcapng file", 1, 5,
     run_capture},
    {"capture stop", "[FILE]", "end this capture, or all of them", 0, 1, run_capture_stop},
    {0},
};
