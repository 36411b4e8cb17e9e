#include "dataplane/miss/waiters.h"

#include <stdlib.h>

#include "validator/base/util.h"

/* Every list has room for a few clients. Further ones draw on a pool of the worker's, of which one
 * list gets a part, so that a popular name that hangs crowds out no other. */
enum {
    OWN_WAITERS = 4,
    POOL_PER_TASK = 4,
    POOL_PARTS = 4,
};

struct waiter *waiter_new(struct waiter_pool *pool, const struct request *request)
{
    struct worker_context *context = pool->context;
    uint16_t quota;
    if (!quotas_take_client(pool->quotas, context->settings, &request->client.address.ip, &quota)) {
        count(&context->loop.counters.queries_shed_client);
        return NULL;
    }
    struct waiter *waiter = malloc(sizeof *waiter);
    if (!waiter) {
        quotas_return_client(pool->quotas, quota);
        return NULL;
    }
    *waiter = (struct waiter){NULL, context->loop.now, quota, *request};
    return waiter;
}

void waiter_free(struct waiter_pool *pool, struct waiter *waiter)
{
    quotas_return_client(pool->quotas, waiter->quota);
    free(waiter);
}

bool waiters_take_unchecked(const struct waiter_list *list)
{
    for (const struct waiter *waiter = list->first; waiter; waiter = waiter->next)
        if (waiter->request.query.flags & FLAG_CD)
            return true;
    return false;
}

bool waiters_have_room(const struct waiter_pool *pool, const struct waiter_list *list)
{
    size_t size = POOL_PER_TASK * pool->context->settings->max_pending;
    return list->count < OWN_WAITERS ||
           (pool->in_use < size && list->count - OWN_WAITERS < size / POOL_PARTS);
}

void waiters_add(struct waiter_pool *pool, struct waiter_list *list, struct waiter *waiter)
{
    waiter->next = NULL;
    pool->in_use += ++list->count > OWN_WAITERS;
    *(list->last ? &list->last->next : &list->first) = waiter;
    list->last = waiter;
}

void waiters_reply(struct waiter_pool *pool, struct waiter_list *list, struct reply reply)
{
    struct waiter_list taken = *list; /* the egress may have a client wait again, even here */
    *list = (struct waiter_list){0};
    for (const struct waiter *waiter = taken.first; waiter; waiter = waiter->next)
        egress_send(pool->egress, &waiter->request, reply, waiter->since);
    waiters_free(pool, &taken);
}

struct waiter *waiters_take(struct waiter_pool *pool, struct waiter_list *list)
{
    struct waiter *first = list->first;
    pool->in_use -= list->count - MIN(list->count, OWN_WAITERS);
    *list = (struct waiter_list){0};
    return first;
}

void waiters_free(struct waiter_pool *pool, struct waiter_list *list)
{
    for (struct waiter *waiter = waiters_take(pool, list), *next; waiter; waiter = next) {
        next = waiter->next;
        waiter_free(pool, waiter);
    }
}
