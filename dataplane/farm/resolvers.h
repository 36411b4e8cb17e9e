/* What one worker knows of the farm's resolvers, and which to ask. One thread per set. */
#pragma once

#include "dataplane/settings.h"

/* A bit for each resolver. */
typedef uint64_t resolver_set;

static inline resolver_set resolver_bit(unsigned resolver)
{
    return UINT64_C(1) << resolver;
}

struct resolvers {
    const struct address_list *addresses;
    struct {
        unsigned strikes; /* failures since it last replied */
        uint64_t rest_until, last_reply;
        _Atomic uint64_t rejected; /* bogus or unusable responses; the control plane reads it */
    } health[MAX_RESOLVERS];
};

resolver_set resolvers_all(const struct resolvers *resolvers);
/* Those that have stopped replying. */
resolver_set resolvers_silent(const struct resolvers *resolvers);

/* Picks one of `candidates`, which is not empty. A name goes to the same resolver each time, which
 * keeps their caches distinct, unless that one has stopped replying and another has not. */
unsigned resolvers_choose(struct resolvers *resolvers, resolver_set candidates, uint64_t name_hash,
                          uint64_t now);
void resolvers_note_reply(struct resolvers *resolvers, unsigned resolver, uint64_t now);
void resolvers_note_failure(struct resolvers *resolvers, unsigned resolver, uint64_t now);
