/* What has happened in the last five to ten seconds, for the `top` command. Control plane only. */
#pragma once

#include <jansson.h>

#include "control/workers/workers.h"

/* Release it with free(). */
struct top *top_new(const struct loop *loop, const struct workers *workers);
/* Takes in the workers' samples. */
void top_tick(struct top *top);
void top_note_failure(struct top *top, struct verdict verdict);
json_t *top_to_json(const struct top *top);
