/* Carrying attempts to the farm over TCP, after truncation: one connection for each query. The
 * thread of its loop only. */
#pragma once

#include "dataplane/farm/attempt.h"

struct tcp_transport {
    struct loop *loop; /* set by the caller, in one that is otherwise zeroed */
    size_t connection_count;
};

/* An attempt with its connection. */
struct tcp_query;

/* Returns 0 and sets `opened`, or returns an errno. Neither of these reports to the attempt's
 * owner. */
int tcp_query_open(struct tcp_transport *tcp, struct tcp_query **opened, struct attempt *attempt);
/* Frees it. */
void tcp_query_close(struct tcp_query *query);
