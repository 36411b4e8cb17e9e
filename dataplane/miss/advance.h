/* The life of one task: driving its validation through the farm, the links that it needs and the
 * crypto queue, and then replying and storing. For pending.c, on the worker's thread. */
#pragma once

#include "dataplane/miss/state.h"

/* NULL at a bound. It does not end within this. */
struct task *task_start_answer(struct pending *pending, const struct inquiry *inquiry,
                               struct work spent, size_t max_tasks);
/* NULL if memory is short. It has yet to be advanced. */
struct task *task_start_link(struct pending *pending, const struct cache_key *key,
                             const struct trust_link *parent, bool replaces);
/* Goes on until the task waits, or has ended and is freed. */
void task_advance(struct task *task);
/* Returns whether the task now waits. If not, the response was there already. */
bool task_fetch(struct task *task, struct question question);
/* Frees it, with no reply to its clients. */
void task_abandon(struct task *task);

/* The callbacks of the early table, the crypto queue and the sharing. */
void task_early_done(struct early_fetch *early, enum reason reason, struct bytes response);
void task_job_done(struct verify_job *job);
void task_resume_shared(struct task *task);
