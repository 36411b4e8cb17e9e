/* Looking into the caches. Control plane only. */
#pragma once

#include <jansson.h>

#include "control/socket/call.h"
#include "control/workers/workers.h"

/* Their owner is a struct workers. */
extern const struct command show_commands[];

/* The answer to this question, as `cache show` gives it; or NULL. */
json_t *show_answer(const struct workers *workers, struct question question);
/* The same for the link at this name. */
json_t *show_link(const struct workers *workers, struct name name);
