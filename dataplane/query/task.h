/* The inside of the pending table, shared by pending.c, which drives the validations, and
 * waiters.c, which answers the clients. */
#pragma once

#include "dataplane/query/pending.h"

/* A task waits for one thing at a time: the farm, a link, or its jobs. */
struct task {
    LIST_ENTRY(task) bucket;
    struct engine *engine;
    struct cache_key key;
    struct name_buf name;
    bool is_link;
    bool outdated, interrupted; /* only during a change of settings */
    struct validation *validation;
    uint64_t started;
    uint32_t received; /* when its first response came, in seconds: TTLs count from then */
    unsigned jobs_left;
    struct exchange exchange;
    struct task *next_dependent;

    /* For an answer. */
    struct waiter *waiters, **last_waiter;
    unsigned waiter_count;
    struct zone_quota quota;
    struct timer lateness; /* set while a stale answer stands by */
    bool is_late;

    /* For a link. */
    struct task *dependents, *cause;
    uint8_t parent_labels; /* of the zone whose keys judge it */
    bool replaces;         /* a cached one that has been contradicted */
    uint8_t *key_response; /* the last, at an anchor */
    size_t key_response_size;
};

/* NULL at a bound. */
struct waiter *waiter_new(struct engine *engine, const struct request *request);
void waiter_free(struct engine *engine, struct waiter *waiter);
bool waiters_have_room(const struct task *task);
/* `has_stale`: if the task takes too long, a stale answer will do. */
void waiters_add(struct task *task, struct waiter *waiter, bool has_stale);
/* The task is done. Replies to them, and caches what may be cached. */
void waiters_settle(struct task *task);
void waiters_free(struct task *task);
