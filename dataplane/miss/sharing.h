/* One worker's side of the claims: the tasks that it has set aside because another worker is
 * fetching what they need. That worker only. */
#pragma once

#include "dataplane/miss/task.h"

struct sharing {
    struct worker_context *context;
    unsigned worker;
    /* What the task waited for has been fetched, or will not be. It may be freed or set aside. */
    void (*resume)(struct task *task);
    struct watch doorbell;
    struct timer patrol;
    LIST_HEAD(, task) set_aside;
};

bool sharing_init(struct sharing *sharing, struct worker_context *context, unsigned worker,
                  void (*resume)(struct task *task));
void sharing_note_turn(struct sharing *sharing);

/* True if this worker is to fetch it, and `held` is then to be released. Otherwise `task` has been
 * set aside. No task waits for the same thing twice in a row, nor again once it has waited a
 * second. */
bool sharing_claim(struct sharing *sharing, struct task *task, uint64_t hash, struct claim *held);
void sharing_release(struct sharing *sharing, struct claim *held);
/* Takes it off the list, if it is set aside. */
void sharing_forget(struct task *task);
