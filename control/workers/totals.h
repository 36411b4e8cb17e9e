/* All that the workers count, summed at one time. Control plane only. */
#pragma once

#include "control/workers/workers.h"
#include "dataplane/observe/figures.h"

struct totals {
    struct counters counters;
    uint64_t drops; /* for every reason */
    struct figures figures;
    size_t resolver_count;
    struct resolver_figures {
        struct address address;
        const char *state;
        struct resolver_totals totals;
    } resolvers[MAX_RESOLVERS];
};

void totals_read(struct totals *totals, const struct workers *workers);
/* "runt" for "drop_runt"; NULL for a counter that is not of drops. */
const char *drop_reason(const char *counter);
