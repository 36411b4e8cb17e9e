/* What a finished validation has found, as JSON. This is the one part of `explain` that reads the
 * validator's inside. It judges nothing: a set is "verified" only where the validator's own state
 * shows that it accepted a signature. Any thread. */
#pragma once

#include <jansson.h>

#include "validator/validation.h"

enum {
    MAX_STEPS_SHOWN = 2 * MAX_ALIASES, /* each set of an answer to ANY is a step too */
};

/* `responses` are the last that it got to each of its questions. */
json_t *trust_link_to_json(const struct validation *link, const struct bytes responses[],
                           size_t count, uint64_t now);
/* An array, with an object for each stop on the way from the question to its answer. */
json_t *alias_steps_to_json(const struct validation *validation, uint64_t now);
