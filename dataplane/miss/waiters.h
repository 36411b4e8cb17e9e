/* The clients that wait for one answer. One worker per pool. */
#pragma once

#include "dataplane/miss/quotas.h"
#include "dataplane/reply/egress.h"

/* What all of a worker's lists draw on. */
struct waiter_pool {
    struct worker_context *context;
    struct egress *egress;
    struct quotas *quotas;
    size_t in_use;
};

struct waiter {
    struct waiter *next;
    uint64_t since;
    uint16_t quota;
    struct request request;
};

/* Zeroed, it is empty. */
struct waiter_list {
    struct waiter *first, *last;
    unsigned count;
};

/* NULL if the client is at its quota, or memory is short. */
struct waiter *waiter_new(struct waiter_pool *pool, const struct request *request);
void waiter_free(struct waiter_pool *pool, struct waiter *waiter);

/* Whether any has set CD. */
bool waiters_take_unchecked(const struct waiter_list *list);
bool waiters_have_room(const struct waiter_pool *pool, const struct waiter_list *list);
void waiters_add(struct waiter_pool *pool, struct waiter_list *list, struct waiter *waiter);
/* These leave the list empty. The first returns its waiters, which are then the caller's. */
struct waiter *waiters_take(struct waiter_pool *pool, struct waiter_list *list);
void waiters_reply(struct waiter_pool *pool, struct waiter_list *list, struct reply reply);
void waiters_free(struct waiter_pool *pool, struct waiter_list *list);
