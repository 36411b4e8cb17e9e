/* Removing things from the caches. These may wait for the workers: control plane only, with its
 * reader offline. Each returns how many answers and links went. */
#pragma once

#include "dataplane/cache/caches.h"

struct flush_scope {
    bool failures; /* all that is bogus, and all held failures */
    /* All at or below these names, and the answers whose aliases lead there. */
    const struct name *zones;
    size_t zone_count;
};

/* Whether the name is in one of the scope's zones. Any thread. */
bool flush_scope_holds(const void *scope, struct name name);

/* Removes all that is cached at a name, any broken link above it, and the spans of the zones above
 * it, so that the next query starts afresh. */
size_t caches_flush_name(const struct caches *caches, struct reader *reader, struct name name,
                         uint32_t now);
size_t caches_flush(const struct caches *caches, struct reader *reader,
                    const struct flush_scope *scope);
