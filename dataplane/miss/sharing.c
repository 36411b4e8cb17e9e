#include "dataplane/miss/sharing.h"

#include "validator/base/util.h"

#define PATROL_INTERVAL (200 * MILLISECOND) /* a worker that has stalled rings nobody */
#define MAX_TIME_ASIDE SECOND

void sharing_forget(struct task *task)
{
    if (task->awaited.slot)
        LIST_REMOVE(task, set_aside);
    task->awaited = (struct claim){0};
}

/* Resuming a task ends no other that is set aside, and sets one aside only at the list's head. */
static void resume_tasks(struct sharing *sharing)
{
    struct worker_context *context = sharing->context;
    for (struct task *task = LIST_FIRST(&sharing->set_aside), *next; task; task = next) {
        next = LIST_NEXT(task, set_aside);
        if (!claims_await(context->caches->claims, sharing->worker, context->loop.now,
                          task->awaited)) {
            sharing_forget(task);
            task->time_aside += context->loop.now - task->aside_since;
            sharing->resume(task);
        }
    }
}

static void doorbell_rung(struct watch *watch, uint32_t events)
{
    (void)events;
    struct sharing *sharing = CONTAINER_OF(watch, struct sharing, doorbell);
    claims_reset_doorbell(sharing->context->caches->claims, sharing->worker);
    resume_tasks(sharing);
}

static void patrol(struct timer *timer)
{
    resume_tasks(CONTAINER_OF(timer, struct sharing, patrol));
}

bool sharing_init(struct sharing *sharing, struct worker_context *context, unsigned worker,
                  void (*resume)(struct task *task))
{
    struct claims *claims = context->caches->claims;
    *sharing = (struct sharing){context, worker, resume, .patrol.expired = patrol};
    if (!claims)
        return true;
    sharing->doorbell =
        (struct watch){.fd = claims_doorbell(claims, worker), .ready = doorbell_rung};
    return loop_watch(&context->loop, &sharing->doorbell, EPOLLIN);
}

void sharing_note_turn(struct sharing *sharing)
{
    struct worker_context *context = sharing->context;
    if (!context->caches->claims)
        return;
    claims_note_turn(context->caches->claims, sharing->worker, context->loop.now);
    if (!LIST_EMPTY(&sharing->set_aside) && !sharing->patrol.tick)
        timer_set(&context->loop, &sharing->patrol, PATROL_INTERVAL);
}

bool sharing_claim(struct sharing *sharing, struct task *task, uint64_t hash, struct claim *held)
{
    struct worker_context *context = sharing->context;
    struct claims *claims = context->caches->claims;
    *held = (struct claim){0};
    if (!claims || task->awaited_hash == hash || task->time_aside > MAX_TIME_ASIDE ||
        claims_take(claims, sharing->worker, hash, context->loop.now, held))
        return true;
    task->awaited = *held;
    task->awaited_hash = hash;
    task->aside_since = context->loop.now;
    *held = (struct claim){0};
    LIST_INSERT_HEAD(&sharing->set_aside, task, set_aside);
    count(&context->loop.counters.fetches_shared);
    return false;
}

void sharing_release(struct sharing *sharing, struct claim *held)
{
    claims_release(sharing->context->caches->claims, held);
}
