#include <criterion/criterion.h>

#include "dataplane/base/loop.h"

static struct loop loop;
static struct timer timers[3];
static unsigned fired;

static void cancel_the_pair(struct timer *timer)
{
    fired |= 1U << (timer - timers);
    timer_cancel(&loop, &timers[0]);
    timer_cancel(&loop, &timers[1]);
}

static void pass(uint64_t time)
{
    loop.now += time;
    loop_dispatch(&loop);
}

Test(loop, timers_fire_when_due_and_may_cancel_each_other)
{
    cr_assert(loop_init(&loop));
    for (size_t i = 0; i < 3; i++) {
        timers[i].expired = cancel_the_pair;
        timer_set(&loop, &timers[i], i < 2 ? SECOND : 60 * SECOND);
    }
    pass(SECOND - 1);
    cr_expect_eq(fired, 0);
    pass(30 * SECOND);
    cr_expect(fired == 1 || fired == 2);
    pass(30 * SECOND);
    cr_expect((fired & 4) && loop.timer_count == 0);
    loop_close(&loop);
}
