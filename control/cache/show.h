/* Looking into the caches. Control plane only. */
#pragma once

#include <jansson.h>

#include "control/socket/call.h"
#include "control/workers/workers.h"
#include "dataplane/miss/inquiry.h"

/* Their owner is a struct workers. */
extern const struct command show_commands[];

/* This client's answer to the question, as `cache show` gives it; or NULL. */
json_t *show_answer(const struct workers *workers, struct question question,
                    const struct client_identity *client);
/* The same for the link at this name. */
json_t *show_link(const struct workers *workers, struct name name);
