/* One validation in progress, of an answer or of a link in the chain of trust, and the table in
 * which a worker finds it by what it is for. One worker per table. */
#pragma once

#include "dataplane/cache/claims.h"
#include "dataplane/miss/early.h"
#include "dataplane/miss/inquiry.h"
#include "dataplane/miss/waiters.h"
#include "validator/validation.h"

enum {
    TASK_BUCKETS = 8192,
};

/* Zeroed, it is empty. */
struct task_table {
    LIST_HEAD(task_list, task) buckets[TASK_BUCKETS];
};

/* A task waits for one thing at a time: the farm, a link, its jobs, or another worker. */
struct task {
    LIST_ENTRY(task) bucket;
    struct task_table *table;
    struct cache_key key;
    struct name_buf name;
    struct variant_buf variant;
    bool is_link;
    bool outdated, interrupted; /* only during a change of settings */
    bool predates_flush;        /* so its proofs may cover names that have been flushed */
    struct validation *validation;
    uint64_t started;
    uint32_t received; /* when its first response came, in seconds: TTLs count from then */
    unsigned jobs_left;
    struct exchange exchange;
    struct task *next_dependent;
    struct claim held;
    struct name_buf *agent; /* to which a failure is to be reported, or NULL */

    /* For an answer. */
    struct inquiry inquiry; /* of the client that started it */
    uint8_t scope;          /* the greatest of its responses */
    bool is_void;           /* a reload has changed whom it is for: it is not found, nor stored */
    struct waiter_list waiters;
    struct zone_quota quota;
    struct timer lateness; /* set while a stale answer stands by */
    bool is_late, has_looked_ahead;
    struct claim awaited;
    uint64_t awaited_hash; /* of the last thing that it has waited for */
    uint64_t aside_since, time_aside;
    LIST_ENTRY(task) set_aside;

    /* For a link. */
    struct task *dependents, *cause;
    struct early_fetch *early; /* that it has taken over, and waits for */
    uint8_t parent_labels;     /* of the zone whose keys judge it */
    bool replaces;             /* a cached one that is contradicted, or soon to expire */
    uint8_t *key_response;     /* the last, at an anchor */
    size_t key_response_size;
};

/* Takes the validation over, which may be NULL. NULL if memory is short. */
struct task *task_new(struct task_table *table, const struct cache_key *key, bool is_link,
                      struct validation *validation);
/* For an answer's task, whose key is the inquiry's. */
void task_keep_inquiry(struct task *task, const struct inquiry *inquiry);
/* From then on it is not found. */
void task_unlist(struct task *task);
/* It is unlisted, and holds no waiter, quota or timer. */
void task_free(struct task *task);

/* Whether an answer's task will do for this inquiry. */
bool task_serves(const struct task *task, const struct inquiry *inquiry);
struct task *task_find_answer(struct task_table *table, const struct inquiry *inquiry);
struct task *task_find_link(struct task_table *table, const struct cache_key *key,
                            uint8_t parent_labels);

/* The one in hand may be freed. */
// NOLINTBEGIN(bugprone-macro-parentheses): it declares `each`
#define FOR_EACH_TASK(each, table)                                                                 \
    for (size_t bucket_ = 0; bucket_ < TASK_BUCKETS; bucket_++)                                    \
        for (struct task *each = LIST_FIRST(&(table)->buckets[bucket_]), *next_;                   \
             each && (next_ = LIST_NEXT(each, bucket), true); each = next_)
// NOLINTEND(bugprone-macro-parentheses)
