/* The misses that a worker is working on. It drives each task through the farm and the crypto
 * queue, and whoever needs the same thing meanwhile waits for the same task. One worker per table.
 *
 * There are at most max_pending tasks for answers, and each waits for at most one link. A link is
 * refreshed only while there are fewer tasks for links than that. */
#pragma once

#include "dataplane/cache/flush.h"
#include "dataplane/miss/state.h"

/* `pending` is zeroed, and the context has its settings. Close it even if this fails. */
bool pending_init(struct pending *pending, struct worker_context *context, struct farm *farm,
                  struct egress *egress, unsigned worker);
void pending_close(struct pending *pending);

/* `spent` is what the query has cost so far. `has_stale`: if the task takes too long, a stale
 * answer will do. False if there is no room for it. */
bool pending_add(struct pending *pending, const struct request *request,
                 const struct inquiry *inquiry, struct work spent, bool has_stale);
/* Asks with no client waiting. False if that is under way already, or room is short. */
bool pending_refresh(struct pending *pending, const struct inquiry *inquiry);
/* Whether its clients have had to make do with a stale answer. */
bool pending_is_late(struct pending *pending, const struct inquiry *inquiry);

/* At the end of each turn. */
void pending_end_turn(struct pending *pending);

/* Around a change of settings. The tasks that touch what is outdated start again; and if the farm
 * changes, all questions that are out are sent again. The others go on. A client
 * that is now in another view or subnet goes to that one's task. */
void pending_interrupt(struct pending *pending, const struct flush_scope *outdated,
                       bool farm_changes);
void pending_resume(struct pending *pending);
