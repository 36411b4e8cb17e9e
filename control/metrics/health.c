#include "control/metrics/health.h"

#include "control/anchors/anchors.h"
#include "dataplane/observe/records.h"

uint64_t health_turn_age(const struct daemon *daemon, unsigned worker)
{
    /* In this order, so that the turn cannot be the later. */
    uint64_t turn = observer_last_turn(dataplane_observer(daemon->dataplane, worker));
    uint64_t now = clock_now();
    return now > turn ? now - turn : 0;
}

static bool check_workers(const struct daemon *daemon, struct error *cause)
{
    for (unsigned i = 0, workers = dataplane_status(daemon->dataplane).workers; i < workers; i++)
        if (health_turn_age(daemon, i) > WORKER_STALL)
            return fail(cause, "worker %u has stalled; restart sigward if this lasts", i);
    return true;
}

bool health_workers_turn(const struct daemon *daemon)
{
    return check_workers(daemon, &(struct error){0});
}

static bool check_farm(const struct daemon *daemon, struct error *cause)
{
    FOR_EACH_RESOLVER (i, daemon->settings->plan.pools[0].members) {
        const struct resolver *resolver = dataplane_roster(daemon->dataplane)->resolvers[i];
        if (!resolver->drained && resolver->state != RESOLVER_DOWN)
            return true;
    }
    return fail(cause, "the farm is unreachable: no resolver of the default pool is up; see "
                       "'upstream list'");
}

bool health_is_good(const struct daemon *daemon, struct error *cause)
{
    if (daemon->draining)
        return fail(cause, "draining: queries are answered, but should go elsewhere");
    if (!check_workers(daemon, cause) || !check_farm(daemon, cause))
        return false;
    /* One retired private zone must not take a whole fleet out of service. */
    const char *trouble = anchors_general_trouble(daemon);
    return !trouble ||
           fail(cause, "a trust anchor does not validate: %s; see 'anchor list'", trouble);
}
