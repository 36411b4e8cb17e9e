/* Between a validation and its exchange with the farm, for whoever drives one. The farm's thread
 * only. */
#pragma once

#include "dataplane/farm/farm.h"
#include "validator/validation.h"

/* For STEP_FETCH. The exchange is zeroed, or was last used for the same validation. */
void fetch_start(const struct validation *validation, struct farm *farm, struct exchange *exchange,
                 struct question question, const struct client_identity *client,
                 void (*done)(struct exchange *exchange, enum reason reason,
                              struct bytes response));
/* In its place, for a question that has been asked in `finished`, an exchange of its own. */
void fetch_adopt(struct farm *farm, struct exchange *exchange, const struct exchange *finished,
                 struct question question,
                 void (*done)(struct exchange *exchange, enum reason reason,
                              struct bytes response));
/* For that `done`. */
void fetch_deliver(struct validation *validation, struct exchange *exchange, enum reason reason,
                   struct bytes response);
/* For STEP_DONE: notes what the resolver's response was worth. True if the validation has been set
 * to fetch again. */
bool fetch_again(struct validation *validation, struct farm *farm, struct exchange *exchange,
                 bool has_time);
