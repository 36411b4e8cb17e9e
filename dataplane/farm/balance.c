#include "dataplane/farm/balance.h"

#include <math.h>

#include "dataplane/base/siphash.h"
#include "validator/base/util.h"

/* Under hashing, a resolver takes no more than this many times its share of the outstanding
 * queries, and this many more. The margin keeps names where they belong while the load is light. */
#define LOAD_FACTOR 1.25
#define LOAD_MARGIN 16

resolver_set balancer_in_service(const struct balancer *balancer, resolver_set members)
{
    resolver_set serving = 0;
    FOR_EACH_RESOLVER (i, members)
        serving |= balancer->roster.resolvers[i]->drained ? 0 : resolver_bit(i);
    return serving ?: members;
}

static resolver_set no_worse_than(const struct balancer *balancer, resolver_set members,
                                  enum resolver_state state)
{
    resolver_set found = 0;
    FOR_EACH_RESOLVER (i, members)
        found |= balancer->roster.resolvers[i]->state <= state ? resolver_bit(i) : 0;
    return found;
}

resolver_set balancer_alive(const struct balancer *balancer, resolver_set members)
{
    return no_worse_than(balancer, balancer_in_service(balancer, members), RESOLVER_FAULTY);
}

resolver_set balancer_fittest(const struct balancer *balancer, resolver_set members)
{
    for (enum resolver_state state = RESOLVER_UP; state <= RESOLVER_FAULTY; state++) {
        resolver_set found = no_worse_than(balancer, members, state);
        if (found)
            return (found & ~balancer->plan->backups) ?: found;
    }
    return members; /* none replies, and any may be the first to come back */
}

/* In tenths of the configured weight. */
static uint64_t weight_of(const struct balancer *balancer, size_t resolver, uint64_t now)
{
    uint64_t returned = balancer->roster.resolvers[resolver]->returned;
    uint64_t since = returned ? now - MIN(now, returned) : SLOW_START;
    return balancer->plan->weights[resolver] * MIN(1 + 9 * since / SLOW_START, UINT64_C(10));
}

/* Weighted rendezvous hashing: the names of a resolver that drops out spread over all the others,
 * and no other name moves. */
static double affinity(uint64_t name_hash, const struct resolver *resolver, uint64_t weight)
{
    uint64_t mixed = name_hash ^ resolver->identity;
    mixed = (mixed ^ mixed >> 32) * UINT64_C(0xd6e8feb86659fd93);
    mixed = (mixed ^ mixed >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return (double)weight / -log(((double)(mixed >> 32) + 0.5) / 0x1p32);
}

/* The hash has no secret, so that a fleet agrees on it. Names chosen to meet at one resolver run
 * into the bound on its load. */
static unsigned by_hash(const struct balancer *balancer, resolver_set candidates, struct name name,
                        uint64_t now)
{
    uint64_t name_hash = siphash((struct siphash_key){0}, name.wire, name.size);
    uint64_t all_load = 0;
    uint64_t all_weight = 0;
    FOR_EACH_RESOLVER (i, candidates) {
        all_load += balancer_stats(balancer, i)->outstanding;
        all_weight += weight_of(balancer, i, now);
    }
    double load_by_weight = LOAD_FACTOR * (double)all_load / (double)all_weight;
    unsigned best = (unsigned)__builtin_ctzll(candidates);
    double best_affinity = 0;
    FOR_EACH_RESOLVER (i, candidates) {
        uint64_t weight = weight_of(balancer, i, now);
        double bound = load_by_weight * (double)weight + LOAD_MARGIN;
        double score = affinity(name_hash, balancer->roster.resolvers[i], weight);
        if ((double)balancer_stats(balancer, i)->outstanding < bound && score > best_affinity) {
            best = (unsigned)i;
            best_affinity = score;
        }
    }
    return best;
}

/* Each gains its weight in credit at every turn, and the richest pays for all. That interleaves
 * them evenly. */
static unsigned by_turns(struct balancer *balancer, resolver_set candidates, uint64_t now)
{
    unsigned best = (unsigned)__builtin_ctzll(candidates);
    int64_t all_weight = 0;
    FOR_EACH_RESOLVER (i, candidates) {
        int64_t weight = (int64_t)weight_of(balancer, i, now);
        all_weight += weight;
        balancer_stats(balancer, i)->credit += weight;
        if (balancer_stats(balancer, i)->credit > balancer_stats(balancer, best)->credit)
            best = (unsigned)i;
    }
    balancer_stats(balancer, best)->credit -= all_weight;
    return best;
}

static resolver_set least_loaded(const struct balancer *balancer, resolver_set candidates,
                                 uint64_t now)
{
    resolver_set least = 0;
    double lowest = INFINITY;
    FOR_EACH_RESOLVER (i, candidates) {
        double load =
            (double)balancer_stats(balancer, i)->outstanding / (double)weight_of(balancer, i, now);
        if (load <= lowest)
            least = (load < lowest ? 0 : least) | resolver_bit(i);
        lowest = MIN(lowest, load);
    }
    return least;
}

unsigned balancer_choose(struct balancer *balancer, enum balance balance, resolver_set candidates,
                         struct name name, uint64_t now)
{
    if ((candidates & (candidates - 1)) == 0)
        return (unsigned)__builtin_ctzll(candidates);
    if (balance == BALANCE_HASH)
        return by_hash(balancer, candidates, name, now);
    if (balance == BALANCE_LEAST_OUTSTANDING)
        candidates = least_loaded(balancer, candidates, now);
    return by_turns(balancer, candidates, now);
}
