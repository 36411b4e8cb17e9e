/* Who is asking. It is settled once, when a query arrives, and access, limits, quotas and logs all
 * read it here. Plain data. */
#pragma once

#include "dataplane/base/address.h"

enum transport {
    TRANSPORT_UDP,
    TRANSPORT_TCP,
    TRANSPORT_TLS,
    TRANSPORT_HTTPS,
};

struct client {
    struct address address;
    enum transport transport;
    uint8_t group; /* under the settings in force when the query arrived */
};

/* If so, the address cannot be forged, and the UDP size in the query does not apply. */
static inline bool client_has_connection(const struct client *client)
{
    return client->transport != TRANSPORT_UDP;
}

static inline bool client_is_encrypted(const struct client *client)
{
    return client->transport == TRANSPORT_TLS || client->transport == TRANSPORT_HTTPS;
}
