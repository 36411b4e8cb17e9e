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
/* Between these two, the tasks hold nothing but their questions and clients. Clear the crypto
 * queue meanwhile. */
void pending_suspend_all(struct engine *engine);
void pending_resume_all(struct engine *engine);
