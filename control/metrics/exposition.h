/* Every metric, in Prometheus's text format. Control plane only. */
#pragma once

#include "control/anchors/anchors.h"
#include "control/config/reload_record.h"
#include "control/process/supervision.h"
#include "control/rewrite/commands.h"
#include "control/traffic/monitor.h"

/* The parts that have something to report. */
struct metrics_sources {
    const struct workers *workers;
    struct anchors *anchors;
    const struct monitor *monitor;
    const struct supervision *supervision;
    const struct reload_record *reloads;
    const struct policy_control *policy;
};

void exposition_write(FILE *out, const struct metrics_sources *sources);
