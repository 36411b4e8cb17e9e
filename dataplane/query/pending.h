/* The misses that a worker is working on. A task drives one validation, of an answer or of a link
 * in the chain of trust, through the farm and the crypto queue. Whoever needs the same thing
 * meanwhile waits for the same task. The engine's thread only. */
#pragma once

#include "dataplane/query/engine.h"

/* `spent` is what the query has cost so far. False if there is no room for it. */
bool pending_add(struct engine *engine, const struct request *request, struct work spent,
                 bool has_stale);
/* Asks with no client waiting. False if that is under way already, or room is short. */
bool pending_refresh(struct engine *engine, const struct cache_key *key);
/* Whether its clients have had to make do with a stale answer. */
bool pending_is_late(struct engine *engine, const struct cache_key *key);
/* The crypto queue's callback. */
void pending_job_done(struct verify_job *job);
void pending_abandon_all(struct engine *engine);
/* Around a change of settings. The tasks that touch what is outdated start again; and if the farm
 * changes, all questions that are out are sent again. The others go on. */
void pending_interrupt(struct engine *engine, const struct flush_scope *outdated,
                       bool farm_changes);
void pending_resume(struct engine *engine);
