/* All that a worker keeps for its misses. That worker only. */
#pragma once

#include "dataplane/cache/key_history.h"
#include "dataplane/miss/crypto_queue.h"
#include "dataplane/miss/link_refresh.h"
#include "dataplane/miss/sharing.h"
#include "dataplane/miss/signals.h"
#include "validator/base/util.h"

enum {
    LEADER_SLOTS = 1024,
};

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
    struct signals signals;
    struct task_table tasks;
    /* Of the tasks that send subnets with one question, the one that started while no other led. */
    const struct task *leaders[LEADER_SLOTS];
};

static inline struct pending *pending_of(const struct task *task)
{
    return CONTAINER_OF(task->table, struct pending, tasks);
}
