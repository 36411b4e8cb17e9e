/* Who gets a place in the connection table, and who makes way. The worker's thread only. */
#pragma once

#include "dataplane/io/connection.h"

/* Whether this client may connect, while so many others are connected. Counts a refusal. */
bool places_welcome(struct connection_table *table, const struct stream_transport *transport,
                    const struct ip_address *client, size_t others);
/* Closes one of the client's connections if another would be too many. */
void places_keep_client_bound(struct connection_table *table, const struct ip_address *client);
/* While the connections' buffers together are too large, closes the one that has had some longest.
 * A client with over its share loses its own first. */
void places_keep_buffer_bound(struct connection_table *table);
/* Closes one connection, if any is open. `newcomer` is who needs the place, or NULL. */
void places_evict(struct connection_table *table, const struct holder *newcomer);
