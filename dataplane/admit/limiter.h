/* Rate limits for client addresses and prefixes. The workers share one table, since a client's
 * queries reach them all. Any thread; it takes no lock and allocates nothing. */
#pragma once

#include "dataplane/settings/settings.h"

struct limiter;

enum limit {
    LIMIT_NONE,
    LIMIT_ADDRESS,
    LIMIT_PREFIX,
};

struct limiter *limiter_new(void);
void limiter_free(struct limiter *limiter);
/* Counts a query, unless it is over a limit. A second's worth may come at once. `elapsed` is in
 * microseconds. */
enum limit limiter_admit(struct limiter *limiter, const struct rate_limits *limits,
                         const struct ip_address *client, uint64_t elapsed);
