/* Who is asking. It is settled once, when a query arrives, and access, limits, quotas and logs all
 * read it here. Plain data. */
#pragma once

#include "dataplane/base/address.h"

enum transport {
    TRANSPORT_UDP,
    TRANSPORT_TCP,
};

struct client {
    struct address address;
    enum transport transport;
};

/* If so, the address cannot be forged, and the UDP size in the query does not apply. */
static inline bool client_has_connection(const struct client *client)
{
    return client->transport != TRANSPORT_UDP;
}
