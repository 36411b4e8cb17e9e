#include "control/workers/totals.h"

#include "dataplane/observe/records.h"

const char *drop_reason(const char *counter)
{
    static const char prefix[] = "drop_";
    return strncmp(counter, prefix, strlen(prefix)) == 0 ? counter + strlen(prefix) : NULL;
}

void totals_read(struct totals *totals, const struct daemon *daemon)
{
    const struct roster *roster = dataplane_roster(daemon->dataplane);
    *totals = (struct totals){.resolver_count = roster->count};
#define X(name, help)                                                                              \
    totals->counters.name = daemon_counter(daemon, offsetof(struct counters, name));               \
    totals->drops += drop_reason(#name) ? totals->counters.name : 0;
    COUNTERS(X)
#undef X
    for (unsigned i = 0, workers = dataplane_status(daemon->dataplane).workers; i < workers; i++)
        figures_add(&totals->figures, observer_figures(dataplane_observer(daemon->dataplane, i)));
    for (size_t i = 0; i < roster->count; i++) {
        const struct resolver *resolver = roster->resolvers[i];
        totals->resolvers[i] = (struct resolver_figures){
            resolver->address, resolver_state_name(resolver), resolver_totals(resolver)};
    }
}
