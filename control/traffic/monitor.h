/* Reads what the workers observe, for `top`, the log of failures, captures and dnstap. Control
 * plane only. */
#pragma once

#include "control/traffic/capture.h"
#include "control/traffic/dnstap.h"
#include "control/traffic/failure_log.h"

struct monitor {
    const struct loop *loop;
    const struct workers *workers;
    struct top *top;
    struct failure_log failures;
    struct captures captures;
    struct dnstap *dnstap; /* NULL without --dnstap */
};

/* `monitor` is zeroed. `dnstap_target` may be NULL. */
bool monitor_start(struct monitor *monitor, struct loop *loop, const struct workers *workers,
                   const char *dnstap_target, struct error *error);
void monitor_tick(struct monitor *monitor);
void monitor_reloaded(struct monitor *monitor);
/* While the workers still run, if they have `served`. Also for one that has not started. */
void monitor_stop(struct monitor *monitor, bool served);

/* Their owner is a struct monitor. */
extern const struct command monitor_commands[];
