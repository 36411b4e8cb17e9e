#include "dataplane/query/pending.h"

#include <stdlib.h>

#include "dataplane/cache/spans.h"
#include "validator/util.h"

/* A worker has at most max_pending tasks for answers, and each waits for at most one link. */
enum {
    WAITERS_PER_TASK = 4,    /* on average: the bound is on their total */
    MAX_OTHER_RESOLVERS = 2, /* that are asked after a bad response */
};
#define TASK_LIFETIME (10 * SECOND) /* after this, nothing more is fetched for it */

struct waiter {
    struct waiter *next;
    struct client client;
    struct query query;
};

/* A task waits for one thing at a time: the farm, a link, or its jobs. */
struct task {
    LIST_ENTRY(task) bucket;
    struct engine *engine;
    struct cache_key key;
    struct name_buf name;
    bool is_link;
    struct validation *validation;
    uint64_t started;
    uint32_t received; /* when its first response came, in seconds: TTLs count from then */
    unsigned jobs_left, retries;
    struct exchange exchange;

    struct waiter *waiters, **last_waiter; /* for an answer */
    struct task *dependents, *cause;       /* for a link */
    struct task *next_dependent;
};

static void advance(struct task *task);

static struct task_list *bucket_of(struct engine *engine, const struct cache_key *key)
{
    return &engine->pending[(key->name_hash + key->question.type) % PENDING_BUCKETS];
}

static struct task *task_find(struct engine *engine, const struct cache_key *key, bool is_link)
{
    struct task *task;
    LIST_FOREACH (task, bucket_of(engine, key), bucket)
        if (task->is_link == is_link && task->key.question.type == key->question.type &&
            name_equal(task->key.question.name, key->question.name))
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
    for (struct waiter *next; task->waiters; task->waiters = next) {
        next = task->waiters->next;
        free(task->waiters);
        task->engine->waiter_count--;
    }
    task->engine->answer_tasks -= !task->is_link;
    farm_cancel(&task->exchange);
    validation_free(task->validation);
    free(task);
}

static bool is_overdue(const struct task *task)
{
    return task->engine->loop.now - task->started > TASK_LIFETIME;
}

/* One resolver may have bad data cached. Others are asked; and last comes a try without CD, so that
 * a resolver that validates looks for better data itself. We check whatever comes. */
static void start_last_try(struct exchange *exchange)
{
    exchange->checking_disabled = false;
    exchange->shunned = 0;
}

static bool retry(struct task *task)
{
    struct exchange *exchange = &task->exchange;
    struct resolvers *resolvers = &task->engine->farm.resolvers;
    if (!validation_blames_response(task->validation))
        return false;
    count(&task->engine->loop.counters.upstream_rejected);
    count(&resolvers->health[exchange->answered_by].rejected);
    if (!exchange->checking_disabled || is_overdue(task) || !validation_retry(task->validation))
        return false;
    exchange->shunned |= resolver_bit(exchange->answered_by);
    if (task->retries++ == MAX_OTHER_RESOLVERS ||
        (exchange->shunned | resolvers_silent(resolvers)) == resolvers_all(resolvers))
        start_last_try(exchange);
    return true;
}

static void exchange_done(struct exchange *exchange, enum reason reason, struct bytes response)
{
    struct task *task = CONTAINER_OF(exchange, struct task, exchange);
    if (!reason) {
        task->received = task->received ?: task->engine->replier.now;
        validation_take_response(task->validation, response.data, response.size);
    } else if (exchange->shunned) {
        start_last_try(exchange);
    } else {
        validation_fail(task->validation, reason);
    }
    advance(task);
}

static void fetch(struct task *task, struct question question)
{
    struct exchange *exchange = &task->exchange;
    if (exchange->question.type != question.type) { /* the first, or a link's second */
        *exchange = (struct exchange){
            .name_hash = task->key.name_hash,
            .checking_disabled = true,
            .done = exchange_done,
        };
        task->retries = 0;
    }
    exchange->question = question;
    farm_ask(&task->engine->farm, exchange);
}

static bool await_link(struct task *task, struct step step)
{
    struct engine *engine = task->engine;
    struct cache_key key = cache_key(engine->shared->caches.answers, step.question);
    struct task *link = task_find(engine, &key, true);
    if (!link) {
        link = task_new(engine, &key, true,
                        validation_of_link(&engine->env, step.question.name, step.parent));
        if (!link)
            return false;
        link->cause = task;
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
    if (--task->jobs_left == 0)
        advance(task);
}

static void finish_link(struct task *link)
{
    struct engine *engine = link->engine;
    const struct trust *trust = validation_trust(link->validation);
    if (trust)
        caches_store_link(&engine->shared->caches, engine->reader, trust, link->received);
    for (struct task *task = link->dependents, *next; task; task = next) {
        next = task->next_dependent;
        validation_take_link(task->validation, link->validation, task == link->cause);
        advance(task);
    }
}

static void finish_answer(struct task *task)
{
    struct engine *engine = task->engine;
    const struct answer *answer = validation_answer(task->validation);
    struct cache_item *item = entry_new(task->key.question, answer, task->received);
    for (const struct waiter *waiter = task->waiters; waiter; waiter = waiter->next) {
        const struct client *client = &waiter->client;
        uint8_t reply[DNS_MAX_MESSAGE];
        size_t size =
            item ? reply_from_entry(&engine->replier, &waiter->query, client,
                                    cache_item_payload(item), reply)
                 : reply_failure(&engine->replier, &waiter->query, client, REASON_TOO_LARGE, reply);
        client->transport->send(client->transport, client, reply, size);
    }
    if (engine->shared->settings->aggressive_nsec)
        spans_learn(&engine->shared->caches, engine->reader, answer, task->received);
    if (item && answer->ttl > 0)
        cache_insert(engine->shared->caches.answers, engine->reader, &task->key, item,
                     engine->replier.now);
    else
        free(item);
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
            if (!retry(task))
                break;
        } else if (is_overdue(task)) {
            validation_fail(task->validation, REASON_FARM_SILENT);
        } else if (step.kind == STEP_FETCH) {
            fetch(task, step.question);
            return;
        } else if (await_link(task, step)) {
            return;
        } else {
            validation_fail(task->validation, REASON_OVERLOADED);
        }
    }
    LIST_REMOVE(task, bucket);
    if (task->is_link)
        finish_link(task);
    else
        finish_answer(task);
    task_free(task);
}

bool pending_add(struct engine *engine, const struct cache_key *key, const struct query *query,
                 const struct client *client, struct work spent)
{
    size_t max_tasks = engine->shared->settings->max_pending;
    struct task *task = task_find(engine, key, false);
    if (engine->waiter_count >= WAITERS_PER_TASK * max_tasks ||
        (!task && engine->answer_tasks >= max_tasks))
        return false;
    struct waiter *waiter = malloc(sizeof *waiter);
    if (!waiter)
        return false;
    if (task) {
        count(&engine->loop.counters.queries_coalesced);
    } else {
        task =
            task_new(engine, key, false, validation_of_answer(&engine->env, key->question, spent));
        if (!task) {
            free(waiter);
            return false;
        }
        fetch(task, task->key.question);
    }
    *waiter = (struct waiter){.client = *client, .query = *query};
    *task->last_waiter = waiter;
    task->last_waiter = &waiter->next;
    engine->waiter_count++;
    return true;
}

void pending_abandon_all(struct engine *engine)
{
    for (size_t i = 0; i < PENDING_BUCKETS; i++) {
        for (struct task *task = LIST_FIRST(&engine->pending[i]), *next; task; task = next) {
            next = LIST_NEXT(task, bucket);
            task_free(task);
        }
        LIST_INIT(&engine->pending[i]);
    }
}
