#include "control/workers/workers.h"

#include <time.h>

#include "dataplane/observe/records.h"

uint64_t workers_time(const struct workers *workers)
{
    return validation_clock(workers->settings, clock_now() - dataplane_started(workers->dataplane),
                            (uint64_t)time(NULL));
}

uint64_t workers_counter(const struct workers *workers, size_t offset)
{
    uint64_t sum = 0;
    for (unsigned i = 0, total = dataplane_status(workers->dataplane).workers; i < total; i++)
        sum += *(const _Atomic uint64_t *)((const char *)dataplane_counters(workers->dataplane, i) +
                                           offset);
    return sum;
}

uint64_t workers_turn_age(const struct workers *workers, unsigned worker)
{
    /* In this order, so that the turn cannot be the later. */
    uint64_t turn = observer_last_turn(dataplane_observer(workers->dataplane, worker));
    uint64_t now = clock_now();
    return now > turn ? now - turn : 0;
}

bool workers_turn(const struct workers *workers, struct error *cause)
{
    for (unsigned i = 0, total = dataplane_status(workers->dataplane).workers; i < total; i++)
        if (workers_turn_age(workers, i) > WORKER_STALL)
            return fail(cause, "worker %u has stalled; restart sigward if this lasts", i);
    return true;
}

bool workers_are_reachable(const struct workers *workers, struct error *error)
{
    return !workers->started || workers_turn(workers, &(struct error){0}) ||
           fail(error, "a worker has stalled; restart sigward");
}
