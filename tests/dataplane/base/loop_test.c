#include <criterion/criterion.h>
#include <sys/eventfd.h>

#include "dataplane/base/loop.h"
#include "dataplane/io/gather.h"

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

static struct watch watches[4];
static unsigned runs[4];

static void note_run(struct watch *watch, uint32_t events)
{
    (void)events;
    runs[watch - watches]++;
}

Test(loop, events_left_at_a_deadline_run_once_each_before_new_ones_and_timers)
{
    cr_assert(loop_init(&loop));
    for (size_t i = 0; i < 4; i++) {
        watches[i] = (struct watch){.fd = eventfd(1, 0), .ready = note_run};
        cr_assert(loop_watch(&loop, &watches[i], EPOLLIN));
    }
    timers[2].expired = cancel_the_pair;
    timer_set(&loop, &timers[2], 0);
    loop.now += SECOND;
    for (unsigned turn = 1; turn <= 3; turn++) {
        cr_assert(loop_wait(&loop, 0, NULL, 0));
        loop_dispatch_until(&loop, 0);
        cr_expect(runs[0] + runs[1] + runs[2] + runs[3] == turn && loop_is_behind(&loop) && !fired);
    }
    loop_unwatch(&loop, &watches[3]);
    loop_dispatch_until(&loop, 0);
    cr_expect(runs[0] == 1 && runs[1] == 1 && runs[2] == 1 && runs[3] == 0);
    cr_expect(fired && !loop_is_behind(&loop));
    loop_close(&loop);
}

/* Returns the nap after the last of these turns. */
static uint64_t take_turns(struct gather *gather, size_t turns, uint64_t gap, size_t queries)
{
    uint64_t nap = 0;
    while (turns-- > 0) {
        gather_note(gather, queries, loop.now += gap);
        nap = gather_end_turn(gather);
    }
    return nap;
}

Test(loop, queries_are_gathered_only_while_they_come_fast_and_few_at_a_time)
{
    struct gather gather = {0};
    cr_expect_eq(take_turns(&gather, 1000, 100, 1), 0);
    cr_expect_eq(take_turns(&gather, 1000, 10, 1), GATHER_NAP);
    cr_expect_eq(take_turns(&gather, 1000, 100, 10), GATHER_NAP);
    cr_expect_eq(gather_end_turn(&gather), 0);
    cr_expect_eq(take_turns(&gather, 1, 100, GATHER_ENOUGH), 0);
    cr_expect_eq(take_turns(&gather, 1, 2 * GATHER_PERIOD, 1), 0);
}
