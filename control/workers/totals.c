#include "control/workers/totals.h"

#include "dataplane/observe/records.h"

const char *drop_reason(const char *counter)
{
    static const char prefix[] = "drop_";
    return strncmp(counter, prefix, strlen(prefix)) == 0 ? counter + strlen(prefix) : NULL;
}

void totals_read(struct totals *totals, const struct workers *workers)
{
    const struct roster *roster = dataplane_roster(workers->dataplane);
    *totals = (struct totals){.resolver_count = roster->count};
#define X(name, help)                                                                              \
    totals->counters.name = workers_counter(workers, offsetof(struct counters, name));             \
    totals->drops += drop_reason(#name) ? totals->counters.name : 0;
    COUNTERS(X)
#undef X
    for (unsigned i = 0, total = dataplane_status(workers->dataplane).workers; i < total; i++)
        figures_add(&totals->figures, observer_figures(dataplane_observer(workers->dataplane, i)));
    for (size_t i = 0; i < roster->count; i++) {
        const struct resolver *resolver = roster->resolvers[i];
        totals->resolvers[i] = (struct resolver_figures){
            resolver->address, resolver_state_name(resolver), resolver_totals(resolver)};
    }
}
