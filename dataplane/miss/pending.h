/* The misses that a worker is working on. It drives each task through the farm and the crypto
 * queue, and whoever needs the same thing meanwhile waits for the same task. One worker per table.
 *
 * There are at most max_pending tasks for answers, and each waits for at most one link. A link is
 * refreshed only while there are fewer tasks for links than that. */
#pragma once

#include "dataplane/cache/flush.h"
#include "dataplane/cache/key_history.h"
#include "dataplane/miss/crypto_queue.h"
#include "dataplane/miss/link_refresh.h"
#include "dataplane/miss/sharing.h"

struct pending {
    struct worker_context *context;
    struct farm *farm;
    struct crypto_queue crypto;
    struct validation_env env; /* its owner keeps the policy and the time current */
    size_t memory_quota, answer_tasks, link_tasks;
    struct sharing sharing;
    struct link_refresh_list link_refreshes;
    struct recent_signers recent_signers;
    struct waiter_pool waiters;
    struct quotas quotas;
    struct early_table early;
    struct task_table tasks;
};

/* `pending` is zeroed, and the context has its settings. Close it even if this fails. */
bool pending_init(struct pending *pending, struct worker_context *context, struct farm *farm,
                  struct egress *egress, unsigned worker);
void pending_close(struct pending *pending);

/* `spent` is what the query has cost so far. `has_stale`: if the task takes too long, a stale
 * answer will do. False if there is no room for it. */
bool pending_add(struct pending *pending, const struct request *request,
                 const struct cache_key *key, struct work spent, bool has_stale);
/* Asks with no client waiting. False if that is under way already, or room is short. */
bool pending_refresh(struct pending *pending, const struct cache_key *key);
/* Whether its clients have had to make do with a stale answer. */
bool pending_is_late(struct pending *pending, const struct cache_key *key);

/* At the end of each turn. */
void pending_end_turn(struct pending *pending);

/* Around a change of settings. The tasks that touch what is outdated start again; and if the farm
 * changes, all questions that are out are sent again. The others go on. */
void pending_interrupt(struct pending *pending, const struct flush_scope *outdated,
                       bool farm_changes);
void pending_resume(struct pending *pending);
