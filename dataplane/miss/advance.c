#include "dataplane/miss/advance.h"

#include <stdlib.h>

#include "dataplane/base/siphash.h"
#include "dataplane/farm/fetch.h"
#include "dataplane/miss/store.h"
#include "validator/response/options.h"

#define TASK_LIFETIME (10 * SECOND) /* after this, nothing more is fetched for it */

enum {
    MAX_EARLY_FETCHES = 24, /* for one answer */
};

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

static const struct task **leader_of(const struct task *task)
{
    const struct cache_key *view = &task->inquiry.view;
    return &pending_of(task)->leaders[(view->name_hash + view->question.type) % LEADER_SLOTS];
}

/* A response without the subnet option serves everyone (RFC 7871 7.3), and a forged one fits the
 * query of any subnet. So that many subnets give a forger no more chances than one (11.2), only the
 * leader's response goes that far. */
static uint8_t scope_of_response(const struct task *task)
{
    const struct exchange *exchange = &task->exchange;
    return exchange->unechoed && *leader_of(task) != task ? exchange->unechoed : exchange->scope;
}

/* The task is unlisted. */
static void end_task(struct task *task)
{
    struct pending *pending = pending_of(task);
    waiters_free(&pending->waiters, &task->waiters);
    timer_cancel(&pending->context->loop, &task->lateness);
    quotas_return_zone(&pending->quotas, &task->quota);
    --*(task->is_link ? &pending->link_tasks : &pending->answer_tasks);
    if (*leader_of(task) == task)
        *leader_of(task) = NULL;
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

static void keep_agent(struct task *task, const struct name_buf *agent)
{
    task->agent = task->agent ?: malloc(sizeof *agent);
    if (task->agent)
        *task->agent = *agent;
}

static void deliver(struct task *task, enum reason reason, struct bytes response, uint32_t received)
{
    if (!reason && (!task->received || received < task->received))
        task->received = received;
    if (!reason && task->is_link)
        keep_anchors_keys(task, response);
    struct name_buf agent;
    if (!reason && pending_of(task)->context->settings->plan.reports_errors &&
        response_report_agent(response, &agent))
        keep_agent(task, &agent);
    if (!reason)
        task->scope = MAX(task->scope, scope_of_response(task));
    fetch_deliver(task->validation, &task->exchange, reason, response);
}

static void exchange_done(struct exchange *exchange, enum reason reason, struct bytes response)
{
    struct task *task = CONTAINER_OF(exchange, struct task, exchange);
    deliver(task, reason, response, pending_of(task)->context->now);
    task_advance(task);
}

/* `early` has ended. */
static void take_early(struct task *link, struct early_fetch *early, enum reason reason,
                       struct bytes response)
{
    struct question question = {link->key.question.name, early->exchange.question.type};
    fetch_adopt(pending_of(link)->farm, &link->exchange, &early->exchange, question, exchange_done);
    deliver(link, reason, response, early->received);
}

void task_early_done(struct early_fetch *early, enum reason reason, struct bytes response)
{
    struct task *link = early->taker;
    link->early = NULL;
    if (!reason || !early->taken_late) /* otherwise the link asks again, with all its tries */
        take_early(link, early, reason, response);
    task_advance(link);
}

bool task_fetch(struct task *task, struct question question)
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
        fetch_start(task->validation, pending->farm, &task->exchange, question,
                    task->is_link ? NULL : &task->inquiry.client, exchange_done);
    return true;
}

/* Answers and links of one name differ, and so do links under different parents. The subnets
 * of one question may have the same name_hash. */
static uint64_t claim_hash(const struct cache_key *key, bool is_link, uint8_t parent_labels)
{
    uint64_t kind = (uint64_t)key->question.type << 16 | (uint64_t)is_link << 8 | parent_labels;
    uint64_t hash = key->variant.size > 0 ? siphash((struct siphash_key){key->name_hash},
                                                    key->variant.data, key->variant.size)
                                          : key->name_hash;
    return hash + kind * 0x9e3779b97f4a7c15;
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

struct task *task_start_link(struct pending *pending, const struct cache_key *key,
                             const struct trust_link *parent, bool replaces)
{
    struct task *link = start_task(pending, key, true,
                                   validation_of_link(&pending->env, key->question.name, parent));
    if (link) {
        link->parent_labels = parent ? parent->name_labels : 0;
        link->replaces = replaces;
        if (!parent)
            signal_key_tags(&pending->signals, key->question.name);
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
    link = task_start_link(pending, &key, step.parent, step.again);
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
    task_advance(link);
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

void task_job_done(struct verify_job *job)
{
    struct task *task = job->owner;
    struct pending *pending = pending_of(task);
    key_history_note_job(pending->context->caches, &pending->recent_signers, pending->env.policy,
                         job, pending->context->now);
    if (--task->jobs_left == 0)
        task_advance(task);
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
        if (link->agent && trust && reason_is_failure(trust->reason))
            keep_agent(task, link->agent);
        validation_take_link(task->validation, link->validation, task == link->cause);
        task_advance(task);
    }
}

static void report_failure(struct task *task, struct verdict verdict)
{
    struct pending *pending = pending_of(task);
    observe_failure(pending->context->observer, task->key.question, verdict);
    if (task->agent && reason_security(verdict.reason) == SECURITY_BOGUS)
        signal_error(&pending->signals, task->key.question, reason_table[verdict.reason].ede,
                     name_of(task->agent));
}

/* Replies to its clients, and caches what may be cached. */
static void finish_answer(struct task *task)
{
    struct pending *pending = pending_of(task);
    struct worker_context *context = pending->context;
    const struct inquiry *inquiry = &task->inquiry;
    const struct answer *answer = validation_answer(task->validation);
    enum reason reason = answer->verdict.reason;
    bool undecided = reason_security(reason) == SECURITY_INDETERMINATE;
    struct answer_item *item =
        store_make_item(context, inquiry, answer, task->scope, task->received);
    if (reason_is_failure(reason) && reason != REASON_SENTINEL)
        report_failure(task, answer->verdict);
    if (reason == REASON_FARM_BLOCKS) /* a stale answer would undo the block */
        store_forget_answer(context, inquiry);

    const struct cached_answer *stale = undecided ? store_find_stale(context, inquiry) : NULL;
    waiters_reply(&pending->waiters, &task->waiters,
                  item && !stale ? (struct reply){REPLY_ANSWER, .answer = answer_item_value(item)}
                                 : reply_stale_or_failure(stale, REASON_TOO_LARGE));
    if (undecided) {
        store_failure(context, inquiry, answer, farm_is_down(pending->farm, task->key.question));
        free(item);
    } else {
        if (!task->predates_flush)
            store_proofs(context, inquiry, answer, task->scope, task->received);
        store_answer(context, inquiry, answer, task->scope, item);
    }
}

/* An answer starts a link, and a link wakes answers. That recurses further only through links whose
 * responses were fetched early, and so at most MAX_LINKS times for one answer. */
void task_advance(struct task *task)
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
            if (task_fetch(task, step.question))
                return;
        } else if (await_link(task, step)) {
            return;
        }
    }
    task_unlist(task);
    if (task->is_link)
        finish_link(task);
    else if (!task->is_void)
        finish_answer(task);
    end_task(task);
}

struct task *task_start_answer(struct pending *pending, const struct inquiry *inquiry,
                               struct work spent, size_t max_tasks)
{
    struct variant_buf buf;
    struct cache_key key = inquiry_key(inquiry, &buf);
    struct zone_quota quota;
    if (pending->answer_tasks >= max_tasks)
        return NULL;
    if (!quotas_take_zone(&pending->quotas, pending->context->settings, key.question.name, &quota))
        return NULL;
    struct task *task =
        start_task(pending, &key, false, validation_of_answer(&pending->env, key.question, spent));
    if (!task) {
        quotas_return_zone(&pending->quotas, &quota);
        return NULL;
    }
    task->quota = quota;
    task_keep_inquiry(task, inquiry);
    if (inquiry->client.subnet.length > 0 && !*leader_of(task))
        *leader_of(task) = task;
    if (sharing_claim(&pending->sharing, task, claim_hash(&key, false, 0), &task->held))
        task_fetch(task, task->key.question);
    return task;
}

/* Whether another worker has left in the caches what the task's clients are to get. */
static bool finish_from_caches(struct task *task)
{
    struct pending *pending = pending_of(task);
    struct worker_context *context = pending->context;
    const struct answer_item *item =
        inquiry_find(&task->inquiry, context->caches, context->settings, context->now);
    const struct failure *failure = item ? NULL : store_find_failure(context, &task->inquiry);
    if (!item && (!failure || (failure->had_data && (context->settings->log_only ||
                                                     waiters_take_unchecked(&task->waiters)))))
        return false;
    task_unlist(task); /* first, as the egress may have a client ask this again */
    waiters_reply(
        &pending->waiters, &task->waiters,
        item ? (struct reply){REPLY_ANSWER, .answer = answer_item_value(item)}
             : reply_stale_or_failure(store_find_stale(context, &task->inquiry), failure->reason));
    end_task(task);
    return true;
}

/* One that waited for a link finds it in the cache, or else asks for it again. */
void task_resume_shared(struct task *task)
{
    if (task->received || !finish_from_caches(task))
        task_advance(task);
}

void task_abandon(struct task *task)
{
    task_unlist(task);
    end_task(task);
}
