/* `policy list` and `policy refresh`, and what `status` and `reload` say of response policy.
 * Control plane only. */
#pragma once

#include <sys/queue.h>

#include "control/rewrite/policy_sources.h"
#include "control/socket/call.h"

/* Zeroed, but for `sources`. */
struct policy_control {
    struct policy_sources *sources;
    LIST_HEAD(, waiting_call) waiting; /* at most one for each connection */
};

/* Their owner is a struct policy_control. */
extern const struct command policy_commands[];

/* After policy_sources_tick. */
void policy_control_tick(struct policy_control *control);

/* Adds "response_policy", a row for each source, if there is any. */
void policy_control_describe(const struct policy_control *control, json_t *reply);
/* For a command to return. The reply is sent, with those rows, once the fetches that were asked for
 * have ended, or after a second. */
json_t *policy_control_reply_later(struct policy_control *control, struct call *call,
                                   json_t *reply);
