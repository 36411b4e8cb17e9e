/* The command `explain`. It runs a stub query, and notes what the validator fetches and finds.
 * Control plane only. */
#pragma once

#include "control/farm/stub.h"
#include "control/socket/call.h"

struct explainer {
    struct stub *stub;
    const struct workers *workers;
    const struct trust_policy *configured; /* before any command or rollover has changed it */
};

/* Their owner is a struct explainer. */
extern const struct command explain_commands[];
