/* What local data and the response policy would do with a question, as JSON. It counts no hit.
 * Control plane only. */
#pragma once

#include <jansson.h>

#include "dataplane/settings/settings.h"
#include "validator/validation.h"

/* Whether the decision needs no answer. `client` may be NULL: one in no group, whom no rule names.
 */
bool decision_needs_no_answer(const struct settings *settings, struct question question,
                              const struct ip_address *client);

/* An object whose "action" is "none" if nothing applies. Otherwise it has "source", and for a rule
 * "trigger", "rule" and "at", the name in the alias chain. "logged_by" lists the sources that would
 * only log it. "summary" says all that in one line. `answer` may be NULL. */
json_t *decision_to_json(const struct settings *settings, struct question question,
                         const struct answer *answer, const struct ip_address *client);
