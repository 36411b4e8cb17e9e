/* How much of a worker's time new encrypted connections may take. They get most of what queries
 * leave idle. Once queries keep the worker busy for a third of the time, handshakes get a 16th, and
 * accepting a 32nd. One thread per budget, which starts zeroed. */
#pragma once

#include "dataplane/base/loop.h"
#include "validator/base/util.h"

enum budget_use {
    BUDGET_ACCEPTS,
    BUDGET_HANDSHAKES,
    BUDGET_USES,
};

/* A debt is kept in 32nds of a microsecond, so that even the shortest turn pays some. */
#define BUDGET_SCALE INT64_C(32)
#define BUDGET_BURST (20 * (int64_t)MILLISECOND)

struct budget {
    int64_t debts[BUDGET_USES];
    int64_t busy;   /* how far the time for queries is ahead of its third */
    uint64_t spent; /* in this turn */
    uint64_t last_turn;
};

static inline bool budget_allows(const struct budget *budget, enum budget_use use)
{
    return budget->debts[use] < BUDGET_BURST * BUDGET_SCALE;
}

/* Whether nothing is owed, so that a turn need not be timed. */
static inline bool budget_is_whole(const struct budget *budget)
{
    return budget->debts[BUDGET_ACCEPTS] == 0 && budget->debts[BUDGET_HANDSHAKES] == 0;
}

/* The debt has a bound, since a span may be long only because the thread was not run. */
static inline void budget_spend(struct budget *budget, enum budget_use use, uint64_t span)
{
    budget->spent += span;
    budget->debts[use] =
        MIN(budget->debts[use] + (int64_t)span * BUDGET_SCALE, 2 * BUDGET_BURST * BUDGET_SCALE);
}

/* `worked` is how long this turn has taken, or 0 if it has served no query. */
static inline void budget_end_turn(struct budget *budget, uint64_t now, uint64_t worked)
{
    int64_t spent = (int64_t)budget->spent;
    int64_t other = MAX((int64_t)MIN(now - budget->last_turn, SECOND) - spent, 0);
    int64_t busy = budget->busy + 3 * MAX((int64_t)worked - spent, 0) - other;
    int64_t idle = MAX(-busy, 0);
    budget->busy = MIN(MAX(busy, 0), BUDGET_BURST);
    for (int64_t use = 0; use < BUDGET_USES; use++) {
        int64_t earned = other * (use == BUDGET_HANDSHAKES ? 2 : 1) + 8 * idle * BUDGET_SCALE;
        budget->debts[use] = MAX(budget->debts[use] - earned, 0);
    }
    budget->spent = 0;
    budget->last_turn = now;
}
