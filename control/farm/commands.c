#include "control/farm/commands.h"

#include "control/json/to_json.h"
#include "control/workers/workers.h"
#include "dataplane/farm/health.h"

static json_t *resolver_to_json(const struct workers *workers, unsigned place)
{
    const struct farm_plan *plan = &workers->settings->plan;
    const struct resolver *resolver = dataplane_roster(workers->dataplane)->resolvers[place];
    struct resolver_totals totals = resolver_totals(resolver);
    char text[ADDRESS_TEXT_SIZE];
    json_t *pools = json_array();
    for (size_t i = 0; i < plan->pool_count; i++)
        if (plan->pools[i].members & resolver_bit(place))
            json_array_append_new(pools, json_string(plan->pools[i].name));
    json_t *object =
        json_pack("{ss ss so si sb}", "address", address_to_text(&resolver->address, text), "state",
                  resolver_state_name(resolver), "pools", pools, "weight", plan->weights[place],
                  "backup", (plan->backups & resolver_bit(place)) != 0);
    if (plan->proxied & resolver_bit(place))
        json_object_set_new(object, "proxy_protocol", json_true());
    json_set_number(object, "latency_us", totals.round_trip);
    json_set_number(object, "outstanding", totals.outstanding);
#define X(name, help) json_set_number(object, #name, totals.name);
    RESOLVER_COUNTERS(X)
#undef X
    return object;
}

static json_t *run_list(struct call *call)
{
    const struct workers *workers = call->owner;
    json_t *list = json_array();
    for (unsigned i = 0; i < workers->settings->upstream.count; i++)
        json_array_append_new(list, resolver_to_json(workers, i));
    return json_pack("{so}", "upstreams", list);
}

static json_t *set_drained(const struct call *call, bool drained)
{
    const struct workers *workers = call->owner;
    struct address address;
    char text[ADDRESS_TEXT_SIZE];
    struct resolver *resolver = address_parse(&address, call->arguments[0], DNS_PORT)
                                    ? roster_find(dataplane_roster(workers->dataplane), &address)
                                    : NULL;
    if (!resolver)
        return call_error("no resolver has that address and port; see 'upstream list'");
    health_set_drained(resolver, drained);
    if (workers_are_reachable(workers, &(struct error){0})) /* it may have caused them */
        dataplane_flush(workers->dataplane, &(struct flush_scope){.failures = true});
    log_line("resolver %s is %s", address_to_text(&address, text), drained ? "drained" : "enabled");
    return json_pack("{ss ss}", "address", text, "state", resolver_state_name(resolver));
}

static json_t *run_drain(struct call *call)
{
    return set_drained(call, true);
}

static json_t *run_enable(struct call *call)
{
    return set_drained(call, false);
}

const struct command upstream_commands[] = {
    {"upstream list", "", "each resolver's state, latency and counts", 0, 0, run_list},
    {"upstream drain", "ADDR", "send this resolver no new queries", 1, 1, run_drain},
    {"upstream enable", "ADDR", "take a drained resolver back into use", 1, 1, run_enable},
    {0},
};
