/* Removing things from the caches, without waiting for a pass over them or stopping any store. A
 * flush takes three steps:
 *
 * 1. flush_begin hides what is outdated from every lookup.
 * 2. Each thread that stores gives up the work that rests on it, and calls flush_catch_up.
 * 3. flush_finish removes as much as it can in a moment, and flush_sweep the rest.
 *
 * Control plane only, with its reader offline, unless it says otherwise. */
#pragma once

#include "dataplane/cache/outdated.h"

struct flush_result {
    size_t removed; /* answers and links, so far */
    bool sweeping;  /* more may be left, hidden */
};

struct flusher *flusher_new(void);
void flusher_free(struct flusher *flusher);

/* Whether the name is at or below one of the scope's zones or names. Any thread. */
bool flush_scope_holds(const void *scope, struct name name);

void flush_begin(const struct caches *caches, const struct flush_scope *scope);
/* On the reader's own thread. What it stores from now on outlives the flushes so far. */
void flush_catch_up(const struct caches *caches, struct reader *reader);
struct flush_result flush_finish(const struct caches *caches, struct reader *reader,
                                 const struct flush_scope *scope);
/* Goes on for a few milliseconds, if anything is left. */
void flush_sweep(const struct caches *caches, struct reader *reader);

bool flush_is_sweeping(const struct caches *caches);
/* How many flushes there have been. */
uint64_t flush_generation(const struct caches *caches);

/* All three steps, where no other thread uses the caches. Returns how many answers and links
 * went. */
size_t caches_flush(const struct caches *caches, struct reader *reader,
                    const struct flush_scope *scope);
