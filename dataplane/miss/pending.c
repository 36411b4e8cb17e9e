#include "dataplane/miss/pending.h"

#include "dataplane/miss/advance.h"
#include "dataplane/miss/store.h"

#define CLIENT_PATIENCE (1800 * MILLISECOND) /* RFC 8767 5 */

enum {
    MEMORY_QUOTA = 64 << 20, /* for the unusually large responses that a worker is validating */
};

/* The task goes on, and refreshes the cache if it can. */
static void ran_late(struct timer *timer)
{
    struct task *task = CONTAINER_OF(timer, struct task, lateness);
    struct pending *pending = pending_of(task);
    const struct cached_answer *stale = store_find_stale(pending->context, &task->inquiry);
    task->is_late = true;
    if (stale)
        waiters_reply(&pending->waiters, &task->waiters,
                      (struct reply){REPLY_STALE_ANSWER, .answer = stale});
}

static void join(struct task *task, struct waiter *waiter, bool has_stale)
{
    struct pending *pending = pending_of(task);
    waiters_add(&pending->waiters, &task->waiters, waiter);
    if (has_stale && !task->lateness.tick) {
        task->lateness.expired = ran_late;
        timer_set(&pending->context->loop, &task->lateness, CLIENT_PATIENCE);
    }
}

/* NULL if there is no room. */
static struct task *task_to_join(struct pending *pending, struct task *found,
                                 const struct inquiry *inquiry, struct work spent)
{
    struct counters *counters = &pending->context->loop.counters;
    size_t max_tasks = pending->context->settings->max_pending;
    struct task *task = found ?: task_start_answer(pending, inquiry, spent, max_tasks);
    if (found)
        count(&counters->queries_coalesced);
    else if (!task && pending->answer_tasks < max_tasks)
        count(&counters->queries_shed_zone);
    return task;
}

bool pending_add(struct pending *pending, const struct request *request,
                 const struct inquiry *inquiry, struct work spent, bool has_stale)
{
    struct task *task = task_find_answer(&pending->tasks, inquiry);
    if (task && !waiters_have_room(&pending->waiters, &task->waiters)) {
        count(&pending->context->loop.counters.queries_shed_name);
        return false;
    }
    struct waiter *waiter = waiter_new(&pending->waiters, request);
    if (!waiter)
        return false;
    task = task_to_join(pending, task, inquiry, spent);
    if (task)
        join(task, waiter, has_stale);
    else
        waiter_free(&pending->waiters, waiter);
    return task != NULL;
}

bool pending_refresh(struct pending *pending, const struct inquiry *inquiry)
{
    return !task_find_answer(&pending->tasks, inquiry) &&
           task_start_answer(pending, inquiry, (struct work){0},
                             (pending->context->settings->max_pending + 1) / 2);
}

bool pending_is_late(struct pending *pending, const struct inquiry *inquiry)
{
    const struct task *task = task_find_answer(&pending->tasks, inquiry);
    return task && task->is_late;
}

static const struct trust_link *find_cached_link(void *context, struct name name)
{
    return link_refresh_find(context, name);
}

static void refresh_link(struct pending *pending, struct name name)
{
    struct worker_context *context = pending->context;
    const struct trust_link *parent;
    if (pending->link_tasks >= context->settings->max_pending ||
        !link_refresh_find_parent(&pending->link_refreshes, name, &parent))
        return;
    struct cache_key key = caches_answer_key(context->caches, (struct question){name, TYPE_DS});
    struct task *link = task_find_link(&pending->tasks, &key, parent ? parent->name_labels : 0)
                            ? NULL
                            : task_start_link(pending, &key, parent, true);
    if (link) {
        count(&context->loop.counters.cache_link_prefetches);
        task_advance(link);
    }
}

void pending_end_turn(struct pending *pending)
{
    struct link_refresh_list *list = &pending->link_refreshes;
    for (size_t i = 0; i < list->count; i++) /* a parent may be added meanwhile */
        refresh_link(pending, name_of(&list->names[i]));
    list->count = 0;
    sharing_note_turn(&pending->sharing);
}

bool pending_init(struct pending *pending, struct worker_context *context, struct farm *farm,
                  struct egress *egress, unsigned worker)
{
    pending->context = context;
    pending->farm = farm;
    pending->memory_quota = MEMORY_QUOTA;
    pending->env = (struct validation_env){
        .policy = &context->settings->policy,
        .memory_quota = &pending->memory_quota,
        .find_trust_link = find_cached_link,
        .context = &pending->link_refreshes,
    };
    pending->link_refreshes.context = pending->early.context = context;
    pending->early.farm = farm;
    pending->early.done = task_early_done;
    pending->waiters = (struct waiter_pool){context, egress, &pending->quotas};
    signals_init(&pending->signals, context, farm);
    quotas_init(&pending->quotas);
    return sharing_init(&pending->sharing, context, worker, task_resume_shared) &&
           crypto_queue_init(&pending->crypto, &context->loop, context->settings->backend,
                             task_job_done);
}

void pending_close(struct pending *pending)
{
    FOR_EACH_TASK (task, &pending->tasks)
        task_abandon(task);
    early_drop_all(&pending->early);
    signals_close(&pending->signals);
    crypto_queue_free(&pending->crypto);
}

static bool job_is_outdated(const struct verify_job *job)
{
    return ((const struct task *)job->owner)->outdated;
}

static void drop_outdated_dependents(struct task *link)
{
    if (link->cause && link->cause->outdated)
        link->cause = NULL;
    for (struct task **at = &link->dependents; *at;) {
        if ((*at)->outdated)
            *at = (*at)->next_dependent;
        else
            at = &(*at)->next_dependent;
    }
}

static void mark_outdated(struct pending *pending, const struct flush_scope *scope)
{
    FOR_EACH_TASK (task, &pending->tasks)
        task->outdated = validation_touches(task->validation, flush_scope_holds, scope);
    FOR_EACH_TASK (link, &pending->tasks)
        for (struct task *task = link->dependents; link->outdated && task;
             task = task->next_dependent)
            task->outdated = true;
    FOR_EACH_TASK (link, &pending->tasks)
        drop_outdated_dependents(link);
    crypto_queue_drop(&pending->crypto, job_is_outdated);
}

void pending_interrupt(struct pending *pending, const struct flush_scope *outdated,
                       bool farm_changes)
{
    mark_outdated(pending, outdated);
    early_drop_all(&pending->early);
    FOR_EACH_TASK (task, &pending->tasks) {
        task->interrupted =
            task->outdated || (farm_changes && (task->exchange.farm || task->early));
        task->predates_flush |= task->received && outdated->zone_count + outdated->name_count > 0;
        if (task->outdated || farm_changes) {
            early_free(task->early);
            task->early = NULL;
            farm_cancel(&task->exchange);
            task->exchange = (struct exchange){0};
        }
        if (task->outdated && task->is_link) {
            task_abandon(task);
        } else if (task->outdated) {
            task->jobs_left = task->received = 0;
            task->predates_flush = task->has_looked_ahead = false;
            sharing_forget(task);
            validation_restart(&task->validation);
        }
    }
}

static struct inquiry inquiry_now(const struct task *task, const struct client_identity *client)
{
    const struct worker_context *context = pending_of(task)->context;
    return inquiry_make(context->caches, context->settings, task->key.question, client);
}

/* The waiter has been taken from `old`. It was given room once, so it is not counted again. */
static void rejoin(struct task *old, struct waiter *waiter)
{
    struct pending *pending = pending_of(old);
    const struct settings *settings = pending->context->settings;
    struct request *request = &waiter->request;
    request->client.group = (uint8_t)group_of(&settings->groups, &request->client.address.ip);
    struct client_identity client = identity_of(&settings->plan, request, old->key.question);
    struct inquiry inquiry = inquiry_now(old, &client);
    if (task_serves(old, &inquiry)) {
        waiters_add(&pending->waiters, &old->waiters, waiter);
        return;
    }
    const struct cached_answer *stale = store_find_stale(pending->context, &inquiry);
    struct task *task = task_to_join(pending, task_find_answer(&pending->tasks, &inquiry), &inquiry,
                                     (struct work){0});
    if (task) {
        join(task, waiter, stale != NULL);
        return;
    }
    count(&pending->context->loop.counters.queries_shed);
    egress_send(pending->waiters.egress, request, reply_stale_or_failure(stale, REASON_OVERLOADED),
                waiter->since);
    waiter_free(&pending->waiters, waiter);
}

/* No client gets an answer that was asked for one who is now in another view. All the void tasks
 * are known before any client moves. */
static void regroup(struct pending *pending)
{
    FOR_EACH_TASK (task, &pending->tasks) {
        if (task->is_link)
            continue;
        struct inquiry inquiry = inquiry_now(task, &task->inquiry.client);
        task->is_void = !task_serves(task, &inquiry);
    }
    FOR_EACH_TASK (task, &pending->tasks) {
        for (struct waiter *waiter = waiters_take(&pending->waiters, &task->waiters), *next; waiter;
             waiter = next) {
            next = waiter->next;
            rejoin(task, waiter);
        }
    }
}

/* Each that was interrupted is at a fetch. */
void pending_resume(struct pending *pending)
{
    pending->recent_signers = (struct recent_signers){0};
    FOR_EACH_TASK (task, &pending->tasks)
        if (task->interrupted)
            task_fetch(task, validation_step(task->validation).question);
    regroup(pending);
}
