/* One worker's way from a query to its reply, whatever the I/O: parse, admit, cache, on a miss
 * the pending table, and rewrite. One thread per engine. */
#pragma once

#include "dataplane/engine/state.h"

/* `engine` is zeroed. Close it even if this fails. */
bool engine_init(struct engine *engine, const struct shared *shared, unsigned index,
                 const struct settings *settings, const struct roster *roster);
/* Takes these settings, and starts again the misses that touch what is outdated. The old settings
 * are not used again. */
void engine_reconfigure(struct engine *engine, const struct settings *settings,
                        const struct roster *roster, const struct flush_scope *outdated);
void engine_close(struct engine *engine);

void engine_read_clock(struct engine *engine);

/* A burst takes three passes, so that its waits for memory overlap. The first settles who is
 * asking, and what. */
void arrival_read(struct engine *engine, struct arrival *arrival, enum transport transport,
                  struct bytes message);
void engine_look_ahead(struct engine *engine, struct arrival arrivals[], size_t count);
/* Returns the size of the reply written to `out`, SERVE_DROPPED or SERVE_DEFERRED. `out` has room
 * for the path's max_reply bytes, and may be where the message is. A cache hit takes no lock and
 * allocates nothing. */
int engine_answer(struct engine *engine, struct arrival *arrival, uint8_t *out);
/* All of that, for a message that comes alone. */
int engine_serve(struct engine *engine, const struct return_path *path, enum transport transport,
                 struct bytes message, uint8_t *out);

/* Runs one batch, if one is due. Once in each turn of the loop. */
void engine_run_crypto(struct engine *engine);
/* Sends what the farm is to be asked. Returns how long the worker may now sleep. */
uint64_t engine_end_turn(struct engine *engine);
