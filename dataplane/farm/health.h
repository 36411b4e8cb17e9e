/* The health checks, which decide each resolver's state, and the making of rosters. Control thread
 * only; workers just read the state (resolver.h).
 *
 * A worker's time-out never marks a resolver down, since it may be the name that is slow. It only
 * brings the next check forward, and may start a deep check (deep_check.h). */
#pragma once

#include "dataplane/farm/resolver.h"
#include "dataplane/settings/settings.h"

/* Fills `fresh` for these settings, taking over the resolvers of `old` that they still name. False
 * if memory is short; then `old` is as it was. */
bool roster_build(struct roster *fresh, const struct roster *old, const struct settings *settings,
                  unsigned threads, struct loop *loop);
/* Frees the resolvers that are not also in `kept`. No thread may still use them. */
void roster_release(struct roster *roster, const struct roster *kept);
/* NULL if there is none. */
struct resolver *roster_find(const struct roster *roster, const struct address *address);

/* Call this many times a second. */
void health_tick(const struct roster *roster, const struct settings *settings);
void health_set_drained(struct resolver *resolver, bool drained);
