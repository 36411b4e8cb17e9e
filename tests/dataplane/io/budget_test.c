#include <criterion/criterion.h>

#include "dataplane/io/budget.h"

/* Ten seconds of a worker for which a handshake of 500 microseconds always waits, while queries
 * bring this much work in each 100. Returns the part of the time that handshakes got. */
static double share_of_handshakes(uint64_t load)
{
    struct budget budget = {0};
    uint64_t now = 0, served = 0, spent = 0;
    while (now < 10 * SECOND) {
        uint64_t start = now;
        uint64_t work = MIN(now * load / 100 - served, 200);
        served += work;
        now += work;
        if (budget_allows(&budget, BUDGET_HANDSHAKES)) {
            budget_spend(&budget, BUDGET_HANDSHAKES, 500);
            spent += 500;
            now += 500;
        }
        budget_end_turn(&budget, now, work > 0 ? now - start : 0);
        if (work < 200)
            now += 20;
    }
    return (double)spent / (double)now;
}

Test(budget, handshakes_take_what_queries_leave)
{
    cr_assert_gt(share_of_handshakes(0), 0.85);
    cr_assert_gt(share_of_handshakes(10), 0.5);
}

Test(budget, a_busy_worker_gives_handshakes_a_sixteenth)
{
    for (uint64_t load = 35; load <= 200; load += 15)
        cr_assert_float_eq(share_of_handshakes(load), 1.0 / 16, 0.006, "load %lu", load);
}

Test(budget, a_long_stall_is_soon_forgiven)
{
    struct budget budget = {0};
    budget_spend(&budget, BUDGET_HANDSHAKES, 5 * SECOND);
    budget_end_turn(&budget, 5 * SECOND, 5 * SECOND);
    cr_assert_not(budget_allows(&budget, BUDGET_HANDSHAKES));
    cr_assert(budget_allows(&budget, BUDGET_ACCEPTS));
    budget_end_turn(&budget, 5 * SECOND + 3 * MILLISECOND, 0);
    cr_assert(budget_allows(&budget, BUDGET_HANDSHAKES));
}
