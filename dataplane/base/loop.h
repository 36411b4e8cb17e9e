/* A worker's clock, timers and file descriptors. One thread per loop. */
#pragma once

#include <stdbool.h>
#include <sys/epoll.h>
#include <sys/queue.h>

#include "dataplane/base/counters.h"

/* Microseconds. */
#define MILLISECOND UINT64_C(1000)
#define SECOND (1000 * MILLISECOND)

enum {
    LOOP_MAX_EVENTS = 64,
    TIMER_SLOTS = 256,
};

struct watch {
    int fd;
    uint32_t events;
    void (*ready)(struct watch *watch, uint32_t events);
};

struct timer {
    LIST_ENTRY(timer) slot;
    uint64_t tick; /* 0 while it is not set */
    void (*expired)(struct timer *timer);
};

struct loop {
    struct counters counters;
    uint64_t now; /* monotonic, and goes on during suspend */
    int epoll;
    int event_count, events_run;
    struct epoll_event events[LOOP_MAX_EVENTS];
    uint64_t tick;
    size_t timer_count;
    LIST_HEAD(, timer) wheel[TIMER_SLOTS];
};

uint64_t clock_now(void);
/* Sleeps, whatever arrives meanwhile. */
void clock_nap(uint64_t span);

bool loop_init(struct loop *loop);
void loop_close(struct loop *loop);

bool loop_watch(struct loop *loop, struct watch *watch, uint32_t events);
void loop_rewatch(struct loop *loop, struct watch *watch, uint32_t events);
/* Closes the descriptor. The watch may then be freed, even during loop_dispatch. */
void loop_unwatch(struct loop *loop, struct watch *watch);

/* Timers are good to about ten milliseconds, and never fire before the next dispatch. */
void timer_set(struct loop *loop, struct timer *timer, uint64_t delay);
void timer_cancel(struct loop *loop, struct timer *timer);

/* Collects events, waiting at most `timeout`, and less if a timer is set or one of `also` becomes
 * readable. Runs no callback. Returns whether there are any. It does nothing while some are left
 * from before. */
bool loop_wait(struct loop *loop, uint64_t timeout, const int *also, size_t also_count);
/* Runs the callbacks of the collected events and of the timers that are due. */
void loop_dispatch(struct loop *loop);
/* The same, but once the clock has passed `deadline`, the other events and the timers are left for
 * the next call. At least one event runs. */
void loop_dispatch_until(struct loop *loop, uint64_t deadline);

static inline bool loop_is_behind(const struct loop *loop)
{
    return loop->event_count > 0;
}
