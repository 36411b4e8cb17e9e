/* Whether a message gets an answer from the DNS at all: cookies, rate limits, the access list, and
 * the queries that we refuse or answer ourselves. The engine's thread only. */
#pragma once

#include "dataplane/query/engine.h"

/* False if the request is settled; then `result` is as from engine_answer. */
bool admit(struct engine *engine, struct request *request, uint8_t *out, int *result);
