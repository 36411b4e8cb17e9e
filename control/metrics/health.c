#include "control/metrics/health.h"

static bool check_farm(const struct workers *workers, struct error *cause)
{
    FOR_EACH_RESOLVER (i, workers->settings->plan.pools[0].members) {
        const struct resolver *resolver = dataplane_roster(workers->dataplane)->resolvers[i];
        if (!resolver->drained && resolver->state != RESOLVER_DOWN)
            return true;
    }
    return fail(cause, "the farm is unreachable: no resolver of the default pool is up; see "
                       "'upstream list'");
}

static bool check_link(const struct workers *workers, struct error *cause)
{
    return !dataplane_port_condition(workers->dataplane)->link_down ||
           fail(cause, "the link is down: the port has no carrier; check the cable and the switch");
}

bool health_is_good(const struct workers *workers, struct anchors *anchors, bool draining,
                    struct error *cause)
{
    if (draining)
        return fail(cause, "draining: queries are answered, but should go elsewhere");
    if (!workers_turn(workers, cause) || !check_link(workers, cause) || !check_farm(workers, cause))
        return false;
    /* One retired private zone must not take a whole fleet out of service. */
    const char *trouble = anchors_general_trouble(anchors);
    return !trouble ||
           fail(cause, "a trust anchor does not validate: %s; see 'anchor list'", trouble);
}
