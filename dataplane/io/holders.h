/* Who holds a worker's connections, and how many each. A holder is what one subscriber has: an IPv4
 * address or an IPv6 prefix. There is at most one for each connection. One thread per table. */
#pragma once

#include <sys/queue.h>

#include "dataplane/base/address.h"
#include "dataplane/base/siphash.h"

TAILQ_HEAD(connection_list, connection);

struct holder {
    LIST_ENTRY(holder) bucket;
    struct ip_address key;
    struct connection_list connections; /* the quietest first */
    struct connection_list parked;      /* whose handshakes wait for its others to end */
    struct connection_list buffering;   /* as the table's */
    size_t buffered;
    uint32_t count, handshakes; /* the connections, and those still in their handshake */
    uint32_t begun;             /* of those handshakes */
};

struct holders {
    struct siphash_key seed;
    size_t bucket_count;
    LIST_HEAD(holder_list, holder) * buckets;
};

bool holders_init(struct holders *holders, size_t max_connections);
/* Once every holder is released. */
void holders_free(struct holders *holders);

/* `ipv6_length` is kept between 48 and 64, the most and the least that a subscriber is given. */
struct ip_address holder_key(const struct ip_address *client, uint64_t ipv6_length);
/* NULL if it holds nothing. */
struct holder *holders_find(const struct holders *holders, struct ip_address key);
/* Counts one more connection. NULL if memory is short. */
struct holder *holders_acquire(struct holders *holders, struct ip_address key);
/* Counts one less, and frees the holder after its last. */
void holder_release(struct holder *holder);
