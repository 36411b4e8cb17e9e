/* What every stage of one worker works with: its loop and counters, the time, the settings and the
 * shared caches. It knows none of the stages. That worker's thread only. */
#pragma once

#include "dataplane/base/loop.h"
#include "dataplane/cache/caches.h"
#include "dataplane/observe/observer.h"
#include "dataplane/settings/settings.h"

struct worker_context {
    struct loop loop;
    unsigned worker; /* its index */
    const struct settings *settings;
    const struct caches *caches;
    struct reader *reader;
    struct observer *observer;
    /* Read once in each turn, in seconds. */
    uint32_t now;             /* the loop's clock, by which cached items age */
    uint32_t validation_time; /* Unix time, by which signatures are judged */
    uint32_t wall_clock;      /* Unix time, for cookies */
};
