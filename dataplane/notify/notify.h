/* NOTIFY (RFC 1996) from the primaries of policy zones. It only asks the control plane to look:
 * what it says of the zone is not believed. Any worker; nothing here waits. */
#pragma once

#include "dataplane/settings/response_policy.h"

struct notify_message {
    struct bytes wire;
    struct ip_address sender;
    uint64_t now; /* Unix time */
};

/* Returns the size of the reply written to `out`, which may be where the message is. 0 if this is
 * no NOTIFY for a policy zone from one of its primaries, or the reply needs more than `room`: `out`
 * is then untouched. `policy` may be NULL. */
size_t notify_answer(const struct response_policy *policy, const struct notify_message *message,
                     uint8_t *out, size_t room);
