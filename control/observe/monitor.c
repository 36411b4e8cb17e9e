#include "control/observe/monitor.h"

#include "control/commands/table.h"
#include "dataplane/observe/records.h"

void monitor_sum_figures(const struct daemon *daemon, struct figures *total)
{
    *total = (struct figures){0};
    for (unsigned i = 0, workers = dataplane_status(daemon->dataplane).workers; i < workers; i++)
        figures_add(total, observer_figures(dataplane_observer(daemon->dataplane, i)));
}

const struct command observe_commands[] = {{0}};
const struct service monitor_service = {0};
