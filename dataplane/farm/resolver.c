#include "dataplane/farm/resolver.h"

#include <stdlib.h>

#include "dataplane/base/siphash.h"
#include "validator/base/util.h"

#define FIRST_PATIENCE (400 * MILLISECOND)
#define MOST_PATIENCE SECOND

struct resolver *resolver_new(const struct address *address, unsigned threads)
{
    size_t size = sizeof(struct resolver) + threads * sizeof(struct resolver_stats);
    struct resolver *resolver = aligned_alloc(_Alignof(struct resolver), size);
    if (!resolver)
        return NULL;
    memset(resolver, 0, size);
    resolver->address = *address;
    resolver->identity =
        siphash((struct siphash_key){address->port}, address->ip.bytes, sizeof address->ip);
    resolver->thread_count = threads;
    return resolver;
}

struct resolver_totals resolver_totals(const struct resolver *resolver)
{
    struct resolver_totals totals = {0};
    unsigned measured = 0;
    for (unsigned i = 0; i < resolver->thread_count; i++) {
        const struct resolver_stats *stats = &resolver->stats[i];
#define X(name, help) totals.name += stats->name;
        RESOLVER_COUNTERS(X)
#undef X
        totals.outstanding += stats->outstanding;
        totals.answered += stats->answered;
        totals.unanswered += stats->unanswered;
        totals.round_trip += stats->round_trip;
        totals.last_reply = MAX(totals.last_reply, stats->last_reply);
        measured += stats->round_trip > 0;
    }
    totals.round_trip /= MAX(measured, 1U);
    return totals;
}

const char *resolver_state_name(const struct resolver *resolver)
{
    static const char *const names[] = {
        [RESOLVER_UP] = "up",
        [RESOLVER_FAULTY] = "faulty",
        [RESOLVER_SUSPECT] = "suspect",
        [RESOLVER_DOWN] = "down",
    };
    return resolver->drained ? "drained" : names[resolver->state];
}

void resolver_stats_note_reply(struct resolver_stats *stats, uint64_t round_trip)
{
    uint64_t mean = stats->round_trip;
    uint64_t difference = MAX(mean, round_trip) - MIN(mean, round_trip);
    stats->deviation = mean ? (3 * stats->deviation + difference) / 4 : round_trip / 2;
    mean = mean ? (7 * mean + round_trip) / 8 : round_trip;
    atomic_store_explicit(&stats->round_trip, MAX(mean, UINT64_C(1)), memory_order_relaxed);
}

void resolver_stats_note_answer(struct resolver_stats *stats, struct question question)
{
    count(&stats->answered);
    if (stats->has_sample)
        return;
    name_store(&stats->sample.name, question.name);
    stats->sample.type = question.type;
    stats->has_sample = true;
}

uint64_t resolver_stats_timeout(const struct resolver_stats *stats)
{
    uint64_t mean = stats->round_trip;
    return mean ? MIN(MAX(mean + mean / 4 + 4 * stats->deviation, LEAST_PATIENCE), MOST_PATIENCE)
                : FIRST_PATIENCE;
}
