#include "dataplane/base/loop.h"

#include <poll.h>
#include <time.h>
#include <unistd.h>

#include "validator/base/util.h"

#define TICK (10 * MILLISECOND)

uint64_t clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec / 1000;
}

static struct timespec timespec_of(uint64_t span)
{
    return (struct timespec){(time_t)(span / SECOND), (long)(span % SECOND * 1000)};
}

void clock_nap(uint64_t span)
{
    struct timespec wanted = timespec_of(span);
    nanosleep(&wanted, NULL);
}

bool loop_init(struct loop *loop)
{
    loop->now = clock_now();
    loop->tick = loop->now / TICK;
    loop->epoll = epoll_create1(EPOLL_CLOEXEC);
    return loop->epoll >= 0;
}

void loop_close(struct loop *loop)
{
    if (loop->epoll >= 0)
        close(loop->epoll);
}

static bool control(struct loop *loop, int operation, struct watch *watch, uint32_t events)
{
    struct epoll_event event = {.events = events, .data.ptr = watch};
    watch->events = events;
    return epoll_ctl(loop->epoll, operation, watch->fd, &event) == 0;
}

bool loop_watch(struct loop *loop, struct watch *watch, uint32_t events)
{
    return control(loop, EPOLL_CTL_ADD, watch, events);
}

void loop_rewatch(struct loop *loop, struct watch *watch, uint32_t events)
{
    if (events != watch->events)
        control(loop, EPOLL_CTL_MOD, watch, events);
}

void loop_unwatch(struct loop *loop, struct watch *watch)
{
    for (int i = 0; i < loop->event_count; i++)
        if (loop->events[i].data.ptr == watch)
            loop->events[i].data.ptr = NULL;
    if (watch->fd >= 0)
        close(watch->fd);
    watch->fd = -1;
}

void timer_set(struct loop *loop, struct timer *timer, uint64_t delay)
{
    timer_cancel(loop, timer);
    timer->tick = (loop->now + delay) / TICK + 1;
    LIST_INSERT_HEAD(&loop->wheel[timer->tick % TIMER_SLOTS], timer, slot);
    loop->timer_count++;
}

void timer_cancel(struct loop *loop, struct timer *timer)
{
    if (timer->tick == 0)
        return;
    LIST_REMOVE(timer, slot);
    timer->tick = 0;
    loop->timer_count--;
}

static void sleep_on(const struct loop *loop, uint64_t timeout, const int *also, size_t also_count)
{
    struct pollfd fds[1 + also_count];
    for (size_t i = 0; i <= also_count; i++)
        fds[i] = (struct pollfd){.fd = i < also_count ? also[i] : loop->epoll, .events = POLLIN};
    struct timespec span = timespec_of(timeout);
    ppoll(fds, 1 + also_count, &span, NULL);
}

bool loop_wait(struct loop *loop, uint64_t timeout, const int *also, size_t also_count)
{
    if (loop_is_behind(loop))
        return true;
    if (loop->timer_count > 0)
        timeout = MIN(timeout, TICK);
    /* `also` is not in the epoll set, where it would tax every packet even while we are awake. */
    if (timeout > 0 && (also_count > 0 || timeout < MILLISECOND)) {
        sleep_on(loop, timeout, also, also_count);
        timeout = 0;
    }
    int ready =
        epoll_wait(loop->epoll, loop->events, LOOP_MAX_EVENTS, (int)(timeout / MILLISECOND));
    loop->event_count = MAX(ready, 0);
    return ready > 0;
}

static void run_slot(struct loop *loop)
{
    /* A callback may cancel any timer, so those still to look at stay on a list. */
    LIST_HEAD(, timer) waiting = {LIST_FIRST(&loop->wheel[loop->tick % TIMER_SLOTS])};
    if (LIST_EMPTY(&waiting))
        return;
    LIST_FIRST(&waiting)->slot.le_prev = &LIST_FIRST(&waiting);
    LIST_INIT(&loop->wheel[loop->tick % TIMER_SLOTS]);
    for (struct timer *timer; (timer = LIST_FIRST(&waiting));) {
        if (timer->tick <= loop->tick) {
            timer_cancel(loop, timer);
            timer->expired(timer);
        } else {
            LIST_REMOVE(timer, slot);
            LIST_INSERT_HEAD(&loop->wheel[loop->tick % TIMER_SLOTS], timer, slot);
        }
    }
}

void loop_dispatch(struct loop *loop)
{
    loop_dispatch_until(loop, UINT64_MAX);
}

/* Timers come last, so that a reply that has arrived is not taken for lost. */
void loop_dispatch_until(struct loop *loop, uint64_t deadline)
{
    while (loop->events_run < loop->event_count) {
        const struct epoll_event *event = &loop->events[loop->events_run++];
        struct watch *watch = event->data.ptr;
        if (watch)
            watch->ready(watch, event->events);
        if (loop->events_run < loop->event_count && deadline != UINT64_MAX &&
            clock_now() > deadline)
            return;
    }
    loop->event_count = loop->events_run = 0;

    uint64_t due = loop->now / TICK;
    if (due - loop->tick > TIMER_SLOTS)
        loop->tick = due - TIMER_SLOTS;
    while (loop->tick < due) {
        loop->tick++;
        run_slot(loop);
    }
}
