/* What a worker counts beside its plain counters. It is the only writer; the control plane may read
 * at any time. */
#pragma once

#include "dataplane/base/counters.h"
#include "validator/verdict/reason.h"
#include "validator/wire/dns.h"

enum {
    HISTOGRAM_BOUNDS = 16,
    RCODE_SLOTS = RCODE_BADCOOKIE + 1,
    EDE_SLOTS = 64,
};

/* The buckets' upper bounds, rising. If there are fewer than this, zeros follow. */
typedef uint32_t histogram_scale[HISTOGRAM_BOUNDS + 1];
extern const histogram_scale hit_scale, miss_scale; /* microseconds */
extern const histogram_scale batch_scale;           /* signatures */

struct histogram {
    _Atomic uint64_t buckets[HISTOGRAM_BOUNDS + 1]; /* the one after the last bound has the rest */
    _Atomic uint64_t sum;
};

struct figures {
    _Atomic uint64_t rcodes[RCODE_SLOTS], edes[EDE_SLOTS];
    struct histogram hits, misses, batches;
};

void histogram_note(struct histogram *histogram, const histogram_scale scale, uint64_t value,
                    uint64_t times);
uint64_t histogram_count(const struct histogram *histogram);
/* Of what was noted since `earlier` was copied: the value that this share did not exceed,
 * interpolated within its bucket. 0 if there was nothing. */
uint64_t histogram_quantile(const struct histogram *histogram, const struct histogram *earlier,
                            const histogram_scale scale, double share);

/* `total` is the caller's own. */
void figures_add(struct figures *total, const struct figures *part);
