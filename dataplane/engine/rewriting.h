/* Where the engine meets the rewriter. The worker's thread only. */
#pragma once

#include "dataplane/engine/state.h"

void rewriting_init(struct engine *engine);

/* Makes the rule keys of the arrivals that are not in the cache, and fetches their rules. */
void rewriting_look_ahead(struct engine *engine, struct arrival arrivals[], size_t count);
/* As engine_answer, for a query that a rule may concern.
 * False if its answer is needed first. */
bool rewriting_answer_question(struct engine *engine, struct arrival *arrival, uint8_t *out,
                               int *size);
/* Asks for the answers that rewritten replies need. Returns whether there were any. */
bool rewriting_ask(struct engine *engine);
