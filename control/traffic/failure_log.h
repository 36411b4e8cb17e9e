/* Logs the validations that failed, within limits, and counts them for `top`. Control plane only.
 */
#pragma once

#include "control/traffic/top.h"
#include "dataplane/base/siphash.h"

enum {
    FAILURE_LOG_ZONES = 1024, /* zones share so many allowances */
};

struct failure_log {
    struct siphash_key key;
    struct allowance overall, zones[FAILURE_LOG_ZONES];
    uint64_t refused_seen[MAX_WORKERS];
    uint64_t left_out, next_report;
};

/* `log` is zeroed. */
void failure_log_init(struct failure_log *log);
void failure_log_tick(struct failure_log *log, const struct workers *workers, uint64_t now,
                      struct top *top);
/* Says now how many were left out, if any were. */
void failure_log_report(struct failure_log *log);
