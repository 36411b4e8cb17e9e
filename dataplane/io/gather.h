/* When to let queries gather in their socket. Waking a thread costs about as much as answering, so
 * at a high rate a worker naps between turns, and one wake-up serves several queries. One thread
 * per `gather`, which starts zeroed. */
#pragma once

#include <stddef.h>

#include "dataplane/base/loop.h"

/* Microseconds. */
#define GATHER_NAP UINT64_C(75) /* with the time to wake, under 100 */
#define GATHER_PERIOD (2 * MILLISECOND)

enum {
    GATHER_MIN_QUERIES = 64, /* in a period: 32,000 a second, so a nap gathers two or more */
    GATHER_ENOUGH = 32,      /* a turn with so many has nothing to gain */
};

struct gather {
    uint64_t period;
    size_t this_period, last_period, this_turn; /* queries */
};

static inline void gather_note(struct gather *gather, size_t queries, uint64_t now)
{
    uint64_t period = now / GATHER_PERIOD;
    if (period != gather->period) {
        gather->last_period = period == gather->period + 1 ? gather->this_period : 0;
        gather->this_period = 0;
        gather->period = period;
    }
    gather->this_period += queries;
    gather->this_turn += queries;
}

static inline bool gather_would_gain(struct gather *gather, size_t min_queries)
{
    size_t queries = gather->this_turn;
    gather->this_turn = 0;
    return queries > 0 && queries < GATHER_ENOUGH && gather->last_period >= min_queries;
}

/* How long to nap after this turn; usually 0. */
static inline uint64_t gather_end_turn(struct gather *gather)
{
    return gather_would_gain(gather, GATHER_MIN_QUERIES) ? GATHER_NAP : 0;
}

/* The same for connections. There a nap also saves a read, a record and a write for each query that
 * it gathers, so it pays at half the rate. */
static inline uint64_t gather_end_stream_turn(struct gather *gather)
{
    return gather_would_gain(gather, GATHER_MIN_QUERIES / 2) ? 2 * GATHER_NAP : 0;
}
