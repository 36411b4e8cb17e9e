/* Server cookies (RFC 7873), in the form that a fleet of any make can share (RFC 9018).
 * Any thread; nothing here allocates. */
#pragma once

#include "dataplane/settings/settings.h"

/* Puts in the query the cookie that its reply is to carry. Returns whether the one that it came
 * with proves the client's address. `now` is Unix time. */
bool cookie_renew(const struct secret_list *secrets, struct query *query,
                  const struct ip_address *client, uint32_t now);
