#include "dataplane/io/holders.h"

#include <stdlib.h>

#include "dataplane/base/random.h"
#include "validator/base/util.h"

enum {
    WIDEST_SUBSCRIBER = 48, /* RFC 6177 */
    NARROWEST_SUBSCRIBER = 64,
};

bool holders_init(struct holders *holders, size_t max_connections)
{
    random_fill(&holders->seed, sizeof holders->seed);
    holders->bucket_count = max_connections;
    holders->buckets = calloc(holders->bucket_count, sizeof *holders->buckets);
    return holders->buckets != NULL;
}

void holders_free(struct holders *holders)
{
    free(holders->buckets);
}

struct ip_address holder_key(const struct ip_address *client, uint64_t ipv6_length)
{
    if (ip_is_v4(client))
        return *client;
    uint8_t length = (uint8_t)MIN(MAX(ipv6_length, WIDEST_SUBSCRIBER), NARROWEST_SUBSCRIBER);
    return prefix_network(&(struct prefix){*client, length}).ip;
}

static struct holder_list *bucket_of(const struct holders *holders, const struct ip_address *key)
{
    return &holders->buckets[siphash(holders->seed, key->bytes, sizeof key->bytes) %
                             holders->bucket_count];
}

struct holder *holders_find(const struct holders *holders, struct ip_address key)
{
    struct holder *holder = LIST_FIRST(bucket_of(holders, &key));
    while (holder && !ip_equal(&holder->key, &key))
        holder = LIST_NEXT(holder, bucket);
    return holder;
}

struct holder *holders_acquire(struct holders *holders, struct ip_address key)
{
    struct holder *holder = holders_find(holders, key);
    if (!holder) {
        holder = calloc(1, sizeof *holder);
        if (!holder)
            return NULL;
        holder->key = key;
        TAILQ_INIT(&holder->connections);
        TAILQ_INIT(&holder->parked);
        TAILQ_INIT(&holder->buffering);
        struct holder_list *bucket = bucket_of(holders, &holder->key);
        LIST_INSERT_HEAD(bucket, holder, bucket);
    }
    holder->count++;
    return holder;
}

void holder_release(struct holder *holder)
{
    if (--holder->count > 0)
        return;
    LIST_REMOVE(holder, bucket);
    free(holder);
}
