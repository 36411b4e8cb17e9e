/* Looking into the caches. Control plane only. */
#pragma once

#include <jansson.h>

#include "control/sigward/daemon.h"

/* The reply to `cache show`. */
json_t *show_name(const struct daemon *daemon, struct name name);
/* The answer to this question, as `cache show` gives it; or NULL. */
json_t *show_answer(const struct daemon *daemon, struct question question);
/* The same for the link at this name. */
json_t *show_link(const struct daemon *daemon, struct name name);
