/* A worker has at most max_pending tasks for answers, and each waits for at most one link. */
#include <stdlib.h>

#include "dataplane/cache/failures.h"
#include "dataplane/cache/spans.h"
#include "dataplane/farm/fetch.h"
#include "dataplane/query/task.h"
#include "validator/base/util.h"

#define TASK_LIFETIME (10 * SECOND) /* after this, nothing more is fetched for it */
#define REFETCH_INTERVAL 5          /* seconds between two fetches of a link that is contradicted */

static void advance(struct task *task);

static struct task_list *bucket_of(struct engine *engine, const struct cache_key *key)
{
    return &engine->pending[(key->name_hash + key->question.type) % PENDING_BUCKETS];
}

static bool task_is_for(const struct task *task, const struct cache_key *key, bool is_link)
{
    return task->is_link == is_link && task->key.question.type == key->question.type &&
           name_equal(task->key.question.name, key->question.name);
}

static struct task *find_answer(struct engine *engine, const struct cache_key *key)
{
    struct task *task;
    LIST_FOREACH (task, bucket_of(engine, key), bucket)
        if (task_is_for(task, key, false))
            break;
    return task;
}

static struct task *find_link(struct engine *engine, const struct cache_key *key,
                              uint8_t parent_labels)
{
    struct task *task;
    LIST_FOREACH (task, bucket_of(engine, key), bucket)
        if (task_is_for(task, key, true) && task->parent_labels == parent_labels)
            break;
    return task;
}

/* Takes the validation over, also on failure. */
static struct task *task_new(struct engine *engine, const struct cache_key *key, bool is_link,
                             struct validation *validation)
{
    struct task *task = validation ? calloc(1, sizeof *task) : NULL;
    if (!task) {
        validation_free(validation);
        return NULL;
    }
    task->engine = engine;
    task->key = *key;
    task->key.question.name = name_store(&task->name, key->question.name);
    task->is_link = is_link;
    task->validation = validation;
    task->started = engine->loop.now;
    task->last_waiter = &task->waiters;
    LIST_INSERT_HEAD(bucket_of(engine, key), task, bucket);
    engine->answer_tasks += !is_link;
    return task;
}

/* The task is off its bucket. */
static void task_free(struct task *task)
{
    waiters_free(task);
    quotas_return_zone(&task->engine->quotas, &task->quota);
    task->engine->answer_tasks -= !task->is_link;
    farm_cancel(&task->exchange);
    validation_free(task->validation);
    free(task->key_response);
    free(task);
}

static bool is_overdue(const struct task *task)
{
    return task->engine->loop.now - task->started > TASK_LIFETIME;
}

/* For the key history, in case the link is accepted. */
static void keep_anchors_keys(struct task *link, struct bytes response)
{
    if (!trust_policy_anchor_at(link->engine->env.policy, link->key.question.name))
        return;
    free(link->key_response);
    link->key_response = malloc(response.size);
    link->key_response_size = response.size;
    if (link->key_response)
        memcpy(link->key_response, response.data, response.size);
}

static void note_anchors_keys(const struct task *link, const struct trust_link *trust)
{
    const struct engine *engine = link->engine;
    struct cursor keys = trust_link_keys(trust);
    key_history_note_set(engine->shared->caches.key_history, trust_link_name(trust),
                         (struct bytes){keys.base, cursor_left(&keys)},
                         (struct bytes){link->key_response, link->key_response_size},
                         engine->env.now, engine->replier.now);
}

static void exchange_done(struct exchange *exchange, enum reason reason, struct bytes response)
{
    struct task *task = CONTAINER_OF(exchange, struct task, exchange);
    if (!reason && !task->received)
        task->received = task->engine->replier.now;
    if (!reason && task->is_link)
        keep_anchors_keys(task, response);
    fetch_deliver(task->validation, exchange, reason, response);
    advance(task);
}

static void fetch(struct task *task, struct question question)
{
    fetch_start(task->validation, &task->engine->farm, &task->exchange, question, exchange_done);
}

/* Whether it is time for this link to be fetched again. A note among the failures says when it last
 * was. Each worker has its own, since it cannot wait for another's fetch. */
static bool may_fetch_again(struct engine *engine, struct question link)
{
    const struct caches *caches = &engine->shared->caches;
    uintptr_t worker = (uintptr_t)engine->reader;
    struct cache_key plain = cache_key(caches->failures.table, link);
    struct cache_key key = cache_key_variant(
        caches->failures.table, &plain, (struct bytes){(const uint8_t *)&worker, sizeof worker});
    uint32_t now = engine->replier.now;
    struct failure_item *note =
        failure_cache_find(caches->failures, &key, now)
            ? NULL
            : failure_item_new(&key, now + REFETCH_INTERVAL, sizeof(struct failure));
    if (!note)
        return false;
    *failure_item_value(note) = (struct failure){.reason = REASON_SIGNER_NOT_A_ZONE};
    failure_cache_insert(caches->failures, engine->reader, &key, note, now);
    return true;
}

/* If it need not wait, the validation can step on. */
static bool await_link(struct task *task, struct step step)
{
    struct engine *engine = task->engine;
    struct cache_key key = caches_answer_key(&engine->shared->caches, step.question);
    uint8_t parent_labels = step.parent ? step.parent->name_labels : 0;
    struct task *link = find_link(engine, &key, parent_labels);
    if (!link && step.again && !may_fetch_again(engine, step.question))
        return false;
    if (!link) {
        link = task_new(engine, &key, true,
                        validation_of_link(&engine->env, step.question.name, step.parent));
        if (!link) {
            validation_fail(task->validation, REASON_OVERLOADED);
            return false;
        }
        link->cause = task;
        link->parent_labels = parent_labels;
        link->replaces = step.again;
        fetch(link, validation_step(link->validation).question);
    }
    task->next_dependent = link->dependents;
    link->dependents = task;
    return true;
}

static void queue_jobs(struct task *task, struct verify_job *jobs)
{
    for (struct verify_job *job = jobs; job; job = job->next) {
        job->owner = task;
        task->jobs_left++;
        crypto_queue_add(&task->engine->crypto, job);
    }
}

void pending_job_done(struct verify_job *job)
{
    struct task *task = job->owner;
    struct engine *engine = task->engine;
    key_history_note_job(&engine->shared->caches, &engine->recent_signers, engine->env.policy, job,
                         engine->replier.now);
    if (--task->jobs_left == 0)
        advance(task);
}

static void forget_zone(struct engine *engine, struct name zone)
{
    const struct caches *caches = &engine->shared->caches;
    struct cache_key key = caches_link_key(caches, zone);
    cache_remove(caches->links.table, engine->reader, &key, &(size_t){0});
    spans_forget(caches, engine->reader, zone);
}

static void finish_link(struct task *link)
{
    struct engine *engine = link->engine;
    const struct trust_link *trust = validation_trust_link(link->validation);
    bool stands = trust && !(link->replaces && reason_is_failure(trust->reason));
    if (stands && link->replaces && trust->key_count == 0)
        forget_zone(engine, trust_link_name(trust));
    if (trust && trust->key_count > 0 && link->key_response)
        note_anchors_keys(link, trust);
    if (stands)
        caches_store_link(&engine->shared->caches, engine->reader, trust, link->received);
    for (struct task *task = link->dependents, *next; task; task = next) {
        next = task->next_dependent;
        validation_take_link(task->validation, link->validation, task == link->cause);
        advance(task);
    }
}

/* Recurses once at most: a link wakes answers, and nothing waits for an answer. */
static void advance(struct task *task)
{
    for (;;) {
        struct step step = validation_step(task->validation);
        if (step.kind == STEP_VERIFY) {
            queue_jobs(task, step.jobs);
            return;
        }
        if (step.kind == STEP_DONE) {
            if (!fetch_again(task->validation, &task->engine->farm, &task->exchange,
                             !is_overdue(task)))
                break;
        } else if (is_overdue(task)) {
            validation_fail(task->validation, REASON_FARM_SILENT);
        } else if (step.kind == STEP_FETCH) {
            fetch(task, step.question);
            return;
        } else if (await_link(task, step)) {
            return;
        }
    }
    LIST_REMOVE(task, bucket);
    if (task->is_link)
        finish_link(task);
    else
        waiters_settle(task);
    task_free(task);
}

/* NULL at a bound. */
static struct task *start_answer(struct engine *engine, const struct cache_key *key,
                                 struct work spent, size_t max_tasks)
{
    struct zone_quota quota;
    if (engine->answer_tasks >= max_tasks)
        return NULL;
    if (!quotas_take_zone(&engine->quotas, engine->settings, key->question.name, &quota))
        return NULL;
    struct task *task =
        task_new(engine, key, false, validation_of_answer(&engine->env, key->question, spent));
    if (!task) {
        quotas_return_zone(&engine->quotas, &quota);
        return NULL;
    }
    task->quota = quota;
    fetch(task, task->key.question);
    return task;
}

bool pending_add(struct engine *engine, const struct request *request, struct work spent,
                 bool has_stale)
{
    struct counters *counters = &engine->loop.counters;
    size_t max_tasks = engine->settings->max_pending;
    struct task *task = find_answer(engine, &request->key);
    if (task && !waiters_have_room(task)) {
        count(&counters->queries_shed_name);
        return false;
    }
    struct waiter *waiter = waiter_new(engine, request);
    if (!waiter)
        return false;
    if (task)
        count(&counters->queries_coalesced);
    else
        task = start_answer(engine, &request->key, spent, max_tasks);
    if (task) {
        waiters_add(task, waiter, has_stale);
        return true;
    }
    if (engine->answer_tasks < max_tasks)
        count(&counters->queries_shed_zone);
    waiter_free(engine, waiter);
    return false;
}

bool pending_refresh(struct engine *engine, const struct cache_key *key)
{
    return !find_answer(engine, key) &&
           start_answer(engine, key, (struct work){0}, (engine->settings->max_pending + 1) / 2);
}

bool pending_is_late(struct engine *engine, const struct cache_key *key)
{
    const struct task *task = find_answer(engine, key);
    return task && task->is_late;
}

/* The one in hand may be freed. */
// NOLINTBEGIN(bugprone-macro-parentheses): it declares `each`
#define FOR_EACH_TASK(each, engine)                                                                \
    for (size_t bucket_ = 0; bucket_ < PENDING_BUCKETS; bucket_++)                                 \
        for (struct task *each = LIST_FIRST(&(engine)->pending[bucket_]), *next_;                  \
             each && (next_ = LIST_NEXT(each, bucket), true); each = next_)
// NOLINTEND(bugprone-macro-parentheses)

static void abandon(struct task *task)
{
    LIST_REMOVE(task, bucket);
    task_free(task);
}

void pending_abandon_all(struct engine *engine)
{
    FOR_EACH_TASK (task, engine)
        abandon(task);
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

static void mark_outdated(struct engine *engine, const struct flush_scope *scope)
{
    FOR_EACH_TASK (task, engine)
        task->outdated = validation_touches(task->validation, flush_scope_holds, scope);
    FOR_EACH_TASK (link, engine)
        for (struct task *task = link->dependents; link->outdated && task;
             task = task->next_dependent)
            task->outdated = true;
    FOR_EACH_TASK (link, engine)
        drop_outdated_dependents(link);
    crypto_queue_drop(&engine->crypto, job_is_outdated);
}

void pending_interrupt(struct engine *engine, const struct flush_scope *outdated, bool farm_changes)
{
    mark_outdated(engine, outdated);
    FOR_EACH_TASK (task, engine) {
        task->interrupted = task->outdated || (farm_changes && task->exchange.farm);
        if (task->outdated || farm_changes) {
            farm_cancel(&task->exchange);
            task->exchange = (struct exchange){0};
        }
        if (task->outdated && task->is_link) {
            abandon(task);
        } else if (task->outdated) {
            task->jobs_left = task->received = 0;
            validation_restart(&task->validation);
        }
    }
}

/* Each is at a fetch. */
void pending_resume(struct engine *engine)
{
    FOR_EACH_TASK (task, engine)
        if (task->interrupted)
            fetch(task, validation_step(task->validation).question);
}
