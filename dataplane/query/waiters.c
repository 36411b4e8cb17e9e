#include <stdlib.h>

#include "dataplane/cache/failures.h"
#include "dataplane/cache/spans.h"
#include "dataplane/query/miss.h"
#include "dataplane/query/task.h"
#include "validator/base/util.h"

#define CLIENT_PATIENCE (1800 * MILLISECOND) /* RFC 8767 5 */

/* Every task has room for a few clients. Further ones draw on a pool of the worker's, of which one
 * task gets a part, so that a popular name that hangs crowds out no other. */
enum {
    OWN_WAITERS = 4,
    POOL_PER_TASK = 4,
    POOL_PARTS = 4,
};

struct waiter {
    struct waiter *next;
    uint64_t since;
    uint16_t quota;
    struct client client;
    struct query query;
};

struct waiter *waiter_new(struct engine *engine, const struct request *request)
{
    uint16_t quota;
    if (!quotas_take_client(&engine->quotas, engine->settings, &request->client.peer.ip, &quota)) {
        count(&engine->loop.counters.queries_shed_client);
        return NULL;
    }
    struct waiter *waiter = malloc(sizeof *waiter);
    if (!waiter) {
        quotas_return_client(&engine->quotas, quota);
        return NULL;
    }
    *waiter = (struct waiter){NULL, engine->loop.now, quota, request->client, request->query};
    return waiter;
}

void waiter_free(struct engine *engine, struct waiter *waiter)
{
    quotas_return_client(&engine->quotas, waiter->quota);
    free(waiter);
}

void waiters_free(struct task *task)
{
    for (struct waiter *next; task->waiters; task->waiters = next) {
        next = task->waiters->next;
        waiter_free(task->engine, task->waiters);
    }
    task->last_waiter = &task->waiters;
    task->engine->pooled_waiters -= task->waiter_count - MIN(task->waiter_count, OWN_WAITERS);
    task->waiter_count = 0;
    timer_cancel(&task->engine->loop, &task->lateness);
}

/* With neither entry, the answer was too large. */
static void reply_to_all(struct task *task, const struct cached_answer *fresh,
                         const struct cached_answer *stale)
{
    struct engine *engine = task->engine;
    struct replier *replier = &engine->replier;
    for (const struct waiter *waiter = task->waiters; waiter; waiter = waiter->next) {
        const struct client *client = &waiter->client;
        const struct query *query = &waiter->query;
        uint8_t reply[DNS_MAX_MESSAGE];
        size_t size = stale   ? reply_stale(replier, query, client, stale, reply)
                      : fresh ? reply_from_answer(replier, query, client, fresh, reply)
                              : reply_failure(replier, query, client, REASON_TOO_LARGE, reply);
        observe_reply(engine->observer, client, query, (struct bytes){reply, size}, replier->last,
                      MAX(engine->loop.now - waiter->since, UINT64_C(1)));
        client->transport->send(client->transport, client, reply, size);
    }
    waiters_free(task);
}

/* The task goes on, and refreshes the cache if it can. */
static void ran_late(struct timer *timer)
{
    struct task *task = CONTAINER_OF(timer, struct task, lateness);
    const struct cached_answer *stale = miss_find_stale(task->engine, &task->key);
    task->is_late = true;
    if (stale)
        reply_to_all(task, NULL, stale);
}

bool waiters_have_room(const struct task *task)
{
    size_t pool = POOL_PER_TASK * task->engine->settings->max_pending;
    return task->waiter_count < OWN_WAITERS ||
           (task->engine->pooled_waiters < pool &&
            task->waiter_count - OWN_WAITERS < pool / POOL_PARTS);
}

void waiters_add(struct task *task, struct waiter *waiter, bool has_stale)
{
    task->engine->pooled_waiters += ++task->waiter_count > OWN_WAITERS;
    *task->last_waiter = waiter;
    task->last_waiter = &waiter->next;
    if (has_stale && !task->lateness.tick) {
        task->lateness.expired = ran_late;
        timer_set(&task->engine->loop, &task->lateness, CLIENT_PATIENCE);
    }
}

/* While the whole farm is down, no query adds to its load, and a long hold would only delay the
 * recovery. */
static void hold_failure(struct task *task, const struct answer *answer)
{
    struct engine *engine = task->engine;
    struct question question = task->key.question;
    if (answer->verdict.reason != REASON_OVERLOADED && answer->verdict.reason != REASON_SENTINEL)
        failures_note(
            &engine->shared->caches, engine->reader, question,
            (struct failure){.reason = answer->verdict.reason, .had_data = answer->has_data},
            !farm_is_down(&engine->farm, question), engine->loop.now);
}

/* An alias may have been continued by a question of our own, to its target's pool. So any pool
 * along the way may be the one that gave the zone's records. */
static bool came_from_zones_pool(const struct task *task, const struct answer *answer,
                                 struct name zone)
{
    const struct farm_plan *plan = &task->engine->settings->plan;
    struct question question = task->key.question;
    bool same = plan_has_one_view(plan, question, zone);
    for (size_t i = 0; same && i < answer->count; i++) {
        if (answer->rrsets[i]->type == TYPE_CNAME) {
            question.name = alias_target(answer->rrsets[i]->records.first);
            same = plan_has_one_view(plan, question, zone);
        }
    }
    return same;
}

static bool proofs_hold_for_all(const struct task *task, const struct answer *answer)
{
    for (const struct evidence *proof = answer->evidence; proof; proof = proof->next)
        if (!came_from_zones_pool(task, answer, proof->denial.zone))
            return false;
    return true;
}

/* Takes the item over. It may be NULL. */
static void store(struct task *task, const struct answer *answer, struct answer_item *item)
{
    struct engine *engine = task->engine;
    const struct caches *caches = &engine->shared->caches;
    uint32_t now = engine->replier.now;
    bool failed = reason_is_failure(answer->verdict.reason);
    if (engine->settings->aggressive_nsec && proofs_hold_for_all(task, answer))
        spans_learn(caches, engine->reader, answer, task->received);
    if (!failed)
        failures_forget(caches, engine->reader, task->key.question);
    if (item && failed) /* whatever its TTL, RFC 9520 3.4; the clock counts whole seconds */
        item->head.expires = MAX(item->head.expires, now + 2);
    /* A refresh that fails leaves the answer its time. */
    if (item && (answer->ttl > 0 || failed) &&
        !(failed && answer_cache_find(caches->answers, &task->key, now))) {
        answer_cache_insert(caches->answers, engine->reader, &task->key, item, now);
        return;
    }
    size_t removed = 0;
    if (!failed) /* an older answer must not come back as stale */
        cache_remove(caches->answers.table, engine->reader, &task->key, &removed);
    free(item);
}

void waiters_settle(struct task *task)
{
    struct engine *engine = task->engine;
    const struct answer *answer = validation_answer(task->validation);
    enum reason reason = answer->verdict.reason;
    bool undecided = reason_security(reason) == SECURITY_INDETERMINATE;
    struct answer_item *item = cached_answer_new(task->key.question, answer, task->received);
    if (reason_is_failure(reason) && reason != REASON_SENTINEL)
        observe_failure(engine->observer, task->key.question, answer->verdict);
    if (reason == REASON_FARM_BLOCKS) /* a stale answer would undo the block */
        cache_remove(engine->shared->caches.answers.table, engine->reader, &task->key,
                     &(size_t){0});
    reply_to_all(task, item ? answer_item_value(item) : NULL,
                 undecided ? miss_find_stale(engine, &task->key) : NULL);
    if (undecided) {
        hold_failure(task, answer);
        free(item);
    } else {
        store(task, answer, item);
    }
}
