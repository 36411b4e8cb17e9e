/* What surrounds a verdict: where it failed and what to do, the exemptions that apply, and why
 * clients may be seeing something else. Control plane only. */
#pragma once

#include <jansson.h>

#include "control/workers/workers.h"
#include "dataplane/farm/identity.h"

/* What the operator can do. NULL where nothing needs doing; never for a failure. */
const char *advice_for(enum reason reason);

/* Adds "failure", "advice" and "notes" to a report that has its verdict, links and steps.
 * `configured` tells an exemption by flag from one by command. */
void diagnosis_add(json_t *report, const struct workers *workers,
                   const struct trust_policy *configured, struct question question,
                   const struct client_identity *client, struct verdict verdict);
