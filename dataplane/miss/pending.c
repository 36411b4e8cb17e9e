#include "dataplane/miss/pending.h"

#include <stdlib.h>

#include "dataplane/cache/failures.h"
#include "dataplane/farm/fetch.h"
#include "dataplane/miss/store.h"
#include "validator/base/util.h"

#define TASK_LIFETIME (10 * SECOND)          /* after this, nothing more is fetched for it */
#define CLIENT_PATIENCE (1800 * MILLISECOND) /* RFC 8767 5 */

enum {
    MEMORY_QUOTA = 64 << 20, /* for the unusually large responses that a worker is validating */
    MAX_EARLY_FETCHES = 24,  /* for one answer */
};

static void advance(struct task *task);

static struct pending *pending_of(const struct task *task)
{
    return CONTAINER_OF(task->table, struct pending, tasks);
}

static struct task *start_task(struct pending *pending, const struct cache_key *key, bool is_link,
                               struct validation *validation)
{
    struct task *task = task_new(&pending->tasks, key, is_link, validation);
    if (task) {
        task->started = pending->context->loop.now;
        ++*(is_link ? &pending->link_tasks : &pending->answer_tasks);
    }
    return task;
}

/* The task is unlisted. */
static void end_task(struct task *task)
{
    struct pending *pending = pending_of(task);
    waiters_free(&pending->waiters, &task->waiters);
    timer_cancel(&pending->context->loop, &task->lateness);
    quotas_return_zone(&pending->quotas, &task->quota);
    --*(task->is_link ? &pending->link_tasks : &pending->answer_tasks);
    sharing_forget(task);
    sharing_release(&pending->sharing, &task->held);
    task_free(task);
}

static bool is_overdue(const struct task *task)
{
    return pending_of(task)->context->loop.now - task->started - task->time_aside > TASK_LIFETIME;
}

/* For the key history, in case the link is accepted. */
static void keep_anchors_keys(struct task *link, struct bytes response)
{
    if (!trust_policy_anchor_at(pending_of(link)->env.policy, link->key.question.name))
        return;
    free(link->key_response);
    link->key_response = malloc(response.size);
    link->key_response_size = response.size;
    if (link->key_response)
        memcpy(link->key_response, response.data, response.size);
}

static void note_anchors_keys(const struct task *link, const struct trust_link *trust)
{
    const struct worker_context *context = pending_of(link)->context;
    struct cursor keys = trust_link_keys(trust);
    key_history_note_set(context->caches->key_history, trust_link_name(trust),
                         (struct bytes){keys.base, cursor_left(&keys)},
                         (struct bytes){link->key_response, link->key_response_size},
                         context->validation_time, context->now);
}

static void deliver(struct task *task, enum reason reason, struct bytes response, uint32_t received)
{
    if (!reason && (!task->received || received < task->received))
        task->received = received;
    if (!reason && task->is_link)
        keep_anchors_keys(task, response);
    fetch_deliver(task->validation, &task->exchange, reason, response);
}

static void exchange_done(struct exchange *exchange, enum reason reason, struct bytes response)
{
    struct task *task = CONTAINER_OF(exchange, struct task, exchange);
    deliver(task, reason, response, pending_of(task)->context->now);
    advance(task);
}

/* `early` has ended. */
static void take_early(struct task *link, struct early_fetch *early, enum reason reason,
                       struct bytes response)
{
    struct question question = {link->key.question.name, early->exchange.question.type};
    fetch_adopt(pending_of(link)->farm, &link->exchange, &early->exchange, question, exchange_done);
    deliver(link, reason, response, early->received);
}

static void early_done(struct early_fetch *early, enum reason reason, struct bytes response)
{
    struct task *link = early->taker;
    link->early = NULL;
    if (!reason || !early->taken_late) /* otherwise the link asks again, with all its tries */
        take_early(link, early, reason, response);
    advance(link);
}

/* Returns whether the task now waits. If not, the response was there already. */
static bool fetch(struct task *task, struct question question)
{
    struct pending *pending = pending_of(task);
    bool is_retry = task->exchange.done && task->exchange.question.type == question.type;
    struct early_fetch *early = task->is_link && !task->replaces && !is_retry
                                    ? early_take(&pending->early, question, task)
                                    : NULL;
    if (early && early->response) {
        take_early(task, early, REASON_NONE, (struct bytes){early->response, early->response_size});
        early_free(early);
        return false;
    }
    task->early = early;
    if (!early)
        fetch_start(task->validation, pending->farm, &task->exchange, question, exchange_done);
    return true;
}

/* Answers and links of one name differ, and so do links under different parents. */
static uint64_t claim_hash(const struct cache_key *key, bool is_link, uint8_t parent_labels)
{
    uint64_t kind = (uint64_t)key->question.type << 16 | (uint64_t)is_link << 8 | parent_labels;
    return key->name_hash + kind * 0x9e3779b97f4a7c15;
}

/* Asks all else that the answer's links will need, beside the first question of `link`. */
static void look_ahead(struct task *task, const struct task *link)
{
    struct question questions[MAX_EARLY_FETCHES];
    struct question own = validation_step(link->validation).question;
    size_t total = validation_look_ahead(task->validation, questions, COUNT_OF(questions));
    task->has_looked_ahead = true;
    for (size_t i = 0; i < total; i++)
        if (questions[i].type != own.type || !name_equal(questions[i].name, own.name))
            early_ask(&pending_of(task)->early, questions[i]);
}

/* NULL if memory is short. It has yet to be advanced. */
static struct task *start_link(struct pending *pending, const struct cache_key *key,
                               const struct trust_link *parent, bool replaces)
{
    struct task *link = start_task(pending, key, true,
                                   validation_of_link(&pending->env, key->question.name, parent));
    if (link) {
        link->parent_labels = parent ? parent->name_labels : 0;
        link->replaces = replaces;
    }
    return link;
}

static void depend_on(struct task *link, struct task *task)
{
    task->next_dependent = link->dependents;
    link->dependents = task;
}

/* If it need not wait, the validation can step on. If it does, it may have ended by the time this
 * returns. */
static bool await_link(struct task *task, struct step step)
{
    struct pending *pending = pending_of(task);
    struct cache_key key = caches_answer_key(pending->context->caches, step.question);
    uint8_t parent_labels = step.parent ? step.parent->name_labels : 0;
    struct task *link = task_find_link(&pending->tasks, &key, parent_labels);
    if (link) {
        depend_on(link, task);
        return true;
    }
    struct claim held = {0};
    if (step.again && !store_allows_refetch(pending->context, step.question))
        return false;
    if (!step.again &&
        !sharing_claim(&pending->sharing, task, claim_hash(&key, true, parent_labels), &held))
        return true;
    link = start_link(pending, &key, step.parent, step.again);
    if (!link) {
        sharing_release(&pending->sharing, &held);
        validation_fail(task->validation, REASON_OVERLOADED);
        return false;
    }
    link->held = held;
    link->cause = task;
    depend_on(link, task);
    if (!step.again && !task->has_looked_ahead)
        look_ahead(task, link);
    advance(link);
    return true;
}

static void queue_jobs(struct task *task, struct verify_job *jobs)
{
    for (struct verify_job *job = jobs; job; job = job->next) {
        job->owner = task;
        task->jobs_left++;
        crypto_queue_add(&pending_of(task)->crypto, job);
    }
}

static void job_done(struct verify_job *job)
{
    struct task *task = job->owner;
    struct pending *pending = pending_of(task);
    key_history_note_job(pending->context->caches, &pending->recent_signers, pending->env.policy,
                         job, pending->context->now);
    if (--task->jobs_left == 0)
        advance(task);
}

static void finish_link(struct task *link)
{
    const struct trust_link *trust = validation_trust_link(link->validation);
    if (trust && trust->key_count > 0 && link->key_response)
        note_anchors_keys(link, trust);
    if (trust)
        store_link(pending_of(link)->context, trust, link->replaces, link->received);
    if (trust && claim_has_waiters(link->held))
        store_failed_link(pending_of(link)->context, trust);
    for (struct task *task = link->dependents, *next; task; task = next) {
        next = task->next_dependent;
        validation_take_link(task->validation, link->validation, task == link->cause);
        advance(task);
    }
}

/* Replies to its clients, and caches what may be cached. */
static void finish_answer(struct task *task)
{
    struct pending *pending = pending_of(task);
    struct worker_context *context = pending->context;
    struct question question = task->key.question;
    const struct answer *answer = validation_answer(task->validation);
    enum reason reason = answer->verdict.reason;
    bool undecided = reason_security(reason) == SECURITY_INDETERMINATE;
    struct answer_item *item = cached_answer_new(question, answer, task->received);
    if (reason_is_failure(reason) && reason != REASON_SENTINEL)
        observe_failure(context->observer, question, answer->verdict);
    if (reason == REASON_FARM_BLOCKS) /* a stale answer would undo the block */
        store_forget_answer(context, &task->key);

    const struct cached_answer *stale = undecided ? store_find_stale(context, &task->key) : NULL;
    waiters_reply(&pending->waiters, &task->waiters,
                  item && !stale ? (struct reply){REPLY_ANSWER, .answer = answer_item_value(item)}
                                 : reply_stale_or_failure(stale, REASON_TOO_LARGE));
    if (undecided) {
        store_failure(context, question, answer, farm_is_down(pending->farm, question));
        free(item);
    } else {
        if (!task->predates_flush)
            store_proofs(context, question, answer, task->received);
        store_answer(context, &task->key, answer, item);
    }
}

/* An answer starts a link, and a link wakes answers. That recurses further only through links whose
 * responses were fetched early, and so at most MAX_LINKS times for one answer. */
static void advance(struct task *task)
{
    for (;;) {
        struct step step = validation_step(task->validation);
        if (step.kind == STEP_VERIFY) {
            queue_jobs(task, step.jobs);
            return;
        }
        if (step.kind == STEP_DONE) {
            if (!fetch_again(task->validation, pending_of(task)->farm, &task->exchange,
                             !is_overdue(task)))
                break;
        } else if (is_overdue(task)) {
            validation_fail(task->validation, REASON_FARM_SILENT);
        } else if (step.kind == STEP_FETCH) {
            if (fetch(task, step.question))
                return;
        } else if (await_link(task, step)) {
            return;
        }
    }
    task_unlist(task);
    if (task->is_link)
        finish_link(task);
    else
        finish_answer(task);
    end_task(task);
}

/* NULL at a bound. */
static struct task *start_answer(struct pending *pending, const struct cache_key *key,
                                 struct work spent, size_t max_tasks)
{
    struct zone_quota quota;
    if (pending->answer_tasks >= max_tasks)
        return NULL;
    if (!quotas_take_zone(&pending->quotas, pending->context->settings, key->question.name, &quota))
        return NULL;
    struct task *task =
        start_task(pending, key, false, validation_of_answer(&pending->env, key->question, spent));
    if (!task) {
        quotas_return_zone(&pending->quotas, &quota);
        return NULL;
    }
    task->quota = quota;
    if (sharing_claim(&pending->sharing, task, claim_hash(key, false, 0), &task->held))
        fetch(task, task->key.question);
    return task;
}

/* Whether another worker has left in the caches what the task's clients are to get. */
static bool finish_from_caches(struct task *task)
{
    struct pending *pending = pending_of(task);
    struct worker_context *context = pending->context;
    const struct answer_item *item =
        answer_cache_find(context->caches->answers, &task->key, context->now);
    const struct failure *failure =
        item ? NULL : failures_find(context->caches, task->key.question, context->loop.now);
    if (!item && (!failure || (failure->had_data && (context->settings->log_only ||
                                                     waiters_take_unchecked(&task->waiters)))))
        return false;
    waiters_reply(
        &pending->waiters, &task->waiters,
        item ? (struct reply){REPLY_ANSWER, .answer = answer_item_value(item)}
             : reply_stale_or_failure(store_find_stale(context, &task->key), failure->reason));
    task_unlist(task);
    end_task(task);
    return true;
}

/* One that waited for a link finds it in the cache, or else asks for it again. */
static void resume_shared(struct task *task)
{
    if (task->received || !finish_from_caches(task))
        advance(task);
}

/* The task goes on, and refreshes the cache if it can. */
static void ran_late(struct timer *timer)
{
    struct task *task = CONTAINER_OF(timer, struct task, lateness);
    struct pending *pending = pending_of(task);
    const struct cached_answer *stale = store_find_stale(pending->context, &task->key);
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

bool pending_add(struct pending *pending, const struct request *request,
                 const struct cache_key *key, struct work spent, bool has_stale)
{
    struct counters *counters = &pending->context->loop.counters;
    size_t max_tasks = pending->context->settings->max_pending;
    struct task *task = task_find_answer(&pending->tasks, key);
    if (task && !waiters_have_room(&pending->waiters, &task->waiters)) {
        count(&counters->queries_shed_name);
        return false;
    }
    struct waiter *waiter = waiter_new(&pending->waiters, request);
    if (!waiter)
        return false;
    if (task)
        count(&counters->queries_coalesced);
    else
        task = start_answer(pending, key, spent, max_tasks);
    if (task) {
        join(task, waiter, has_stale);
        return true;
    }
    if (pending->answer_tasks < max_tasks)
        count(&counters->queries_shed_zone);
    waiter_free(&pending->waiters, waiter);
    return false;
}

bool pending_refresh(struct pending *pending, const struct cache_key *key)
{
    return !task_find_answer(&pending->tasks, key) &&
           start_answer(pending, key, (struct work){0},
                        (pending->context->settings->max_pending + 1) / 2);
}

bool pending_is_late(struct pending *pending, const struct cache_key *key)
{
    const struct task *task = task_find_answer(&pending->tasks, key);
    return task && task->is_late;
}

static void abandon(struct task *task)
{
    task_unlist(task);
    end_task(task);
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
                            : start_link(pending, &key, parent, true);
    if (link) {
        count(&context->loop.counters.cache_link_prefetches);
        advance(link);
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
    pending->early.done = early_done;
    pending->waiters = (struct waiter_pool){context, egress, &pending->quotas};
    quotas_init(&pending->quotas);
    return sharing_init(&pending->sharing, context, worker, resume_shared) &&
           crypto_queue_init(&pending->crypto, &context->loop, context->settings->backend,
                             job_done);
}

void pending_close(struct pending *pending)
{
    FOR_EACH_TASK (task, &pending->tasks)
        abandon(task);
    early_drop_all(&pending->early);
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
            abandon(task);
        } else if (task->outdated) {
            task->jobs_left = task->received = 0;
            task->predates_flush = task->has_looked_ahead = false;
            sharing_forget(task);
            validation_restart(&task->validation);
        }
    }
}

/* Each is at a fetch. */
void pending_resume(struct pending *pending)
{
    pending->recent_signers = (struct recent_signers){0};
    FOR_EACH_TASK (task, &pending->tasks)
        if (task->interrupted)
            fetch(task, validation_step(task->validation).question);
}
