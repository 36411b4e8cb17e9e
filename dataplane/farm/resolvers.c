#include "dataplane/farm/resolvers.h"

#include "dataplane/base/loop.h"

/* After so many strikes a resolver rests, and then gets one query for each rest until it replies.
 */
#define STRIKES 3
#define REST SECOND

resolver_set resolvers_all(const struct resolvers *resolvers)
{
    return UINT64_MAX >> (MAX_RESOLVERS - resolvers->addresses->count);
}

resolver_set resolvers_silent(const struct resolvers *resolvers)
{
    resolver_set silent = 0;
    for (unsigned i = 0; i < resolvers->addresses->count; i++)
        if (resolvers->health[i].strikes == STRIKES)
            silent |= resolver_bit(i);
    return silent;
}

/* Rendezvous hashing: the names of a resolver that drops out spread over all the others. */
static uint64_t affinity(uint64_t name_hash, unsigned resolver)
{
    uint64_t mixed = name_hash + (resolver + 1) * UINT64_C(0x9e3779b97f4a7c15);
    mixed = (mixed ^ mixed >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return (mixed ^ mixed >> 32) * UINT64_C(0xd6e8feb86659fd93);
}

unsigned resolvers_choose(struct resolvers *resolvers, resolver_set candidates, uint64_t name_hash,
                          uint64_t now)
{
    unsigned best = 0;
    uint64_t best_score = 0;
    for (; candidates; candidates &= candidates - 1) {
        unsigned resolver = (unsigned)__builtin_ctzll(candidates);
        uint64_t awake = now >= resolvers->health[resolver].rest_until;
        uint64_t score = awake << 63 | affinity(name_hash, resolver) >> 1;
        if (score >= best_score) {
            best = resolver;
            best_score = score;
        }
    }
    if (resolvers->health[best].strikes == STRIKES)
        resolvers->health[best].rest_until = now + REST;
    return best;
}

void resolvers_note_reply(struct resolvers *resolvers, unsigned resolver, uint64_t now)
{
    resolvers->health[resolver].last_reply = now;
    resolvers->health[resolver].strikes = 0;
    resolvers->health[resolver].rest_until = 0;
}

void resolvers_note_failure(struct resolvers *resolvers, unsigned resolver, uint64_t now)
{
    if (resolvers->health[resolver].strikes < STRIKES)
        resolvers->health[resolver].strikes++;
    if (resolvers->health[resolver].strikes == STRIKES)
        resolvers->health[resolver].rest_until = now + REST;
}
