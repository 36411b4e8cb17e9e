/* Which resolver to ask. One thread per balancer. */
#pragma once

#include "dataplane/farm/resolver.h"

#define SLOW_START (10 * SECOND) /* a resolver that returns grows into its weight */

struct balancer {
    const struct farm_plan *plan;
    struct roster roster;
    unsigned thread; /* this thread's, in each resolver */
};

static inline struct resolver_stats *balancer_stats(const struct balancer *balancer,
                                                    size_t resolver)
{
    return &balancer->roster.resolvers[resolver]->stats[balancer->thread];
}

/* Those of `members` that are fittest to be asked: up before ailing, and then the ordinary before
 * the backups. Empty only if `members` is. */
resolver_set balancer_fittest(const struct balancer *balancer, resolver_set members);
/* Those of `members` that are not drained; or all, if all are. */
resolver_set balancer_in_service(const struct balancer *balancer, resolver_set members);
/* Those of `members` that are in service and reply. */
resolver_set balancer_alive(const struct balancer *balancer, resolver_set members);

/* Picks one of `candidates`, which is not empty. */
unsigned balancer_choose(struct balancer *balancer, enum balance balance, resolver_set candidates,
                         struct name name, uint64_t now);
