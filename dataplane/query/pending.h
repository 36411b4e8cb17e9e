/* The misses that a worker is working on. A task drives one validation, of an answer or of a link
 * in the chain of trust, through the farm and the crypto queue. Whoever needs the same thing
 * meanwhile waits for the same task. The engine's thread only. */
#pragma once

#include "dataplane/query/engine.h"

/* `spent` is what the query has cost so far. False if the worker has no room for it. */
bool pending_add(struct engine *engine, const struct cache_key *key, const struct query *query,
                 const struct client *client, struct work spent);
/* The crypto queue's callback. */
void pending_job_done(struct verify_job *job);
void pending_abandon_all(struct engine *engine);
