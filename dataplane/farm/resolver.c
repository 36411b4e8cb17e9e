#include "dataplane/farm/resolver.h"

#include <stdlib.h>

#include "dataplane/base/siphash.h"
#include "validator/base/util.h"

#define FIRST_PATIENCE (400 * MILLISECOND)
#define MOST_PATIENCE SECOND

struct resolver *resolver_new(const struct address *address, unsigned views)
{
    size_t size = sizeof(struct resolver) + views * sizeof(struct resolver_view);
    struct resolver *resolver = aligned_alloc(_Alignof(struct resolver), size);
    if (!resolver)
        return NULL;
    memset(resolver, 0, size);
    resolver->address = *address;
    resolver->identity =
        siphash((struct siphash_key){address->port}, address->ip.bytes, sizeof address->ip);
    resolver->view_count = views;
    return resolver;
}

struct resolver_totals resolver_totals(const struct resolver *resolver)
{
    struct resolver_totals totals = {0};
    unsigned measured = 0;
    for (unsigned i = 0; i < resolver->view_count; i++) {
        const struct resolver_view *view = &resolver->views[i];
#define X(name, help) totals.name += view->name;
        RESOLVER_COUNTERS(X)
#undef X
        totals.outstanding += view->outstanding;
        totals.answered += view->answered;
        totals.unanswered += view->unanswered;
        totals.round_trip += view->round_trip;
        totals.last_reply = MAX(totals.last_reply, view->last_reply);
        measured += view->round_trip > 0;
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

void view_note_reply(struct resolver_view *view, uint64_t round_trip)
{
    uint64_t mean = view->round_trip;
    uint64_t difference = MAX(mean, round_trip) - MIN(mean, round_trip);
    view->deviation = mean ? (3 * view->deviation + difference) / 4 : round_trip / 2;
    mean = mean ? (7 * mean + round_trip) / 8 : round_trip;
    atomic_store_explicit(&view->round_trip, MAX(mean, UINT64_C(1)), memory_order_relaxed);
}

void view_note_answer(struct resolver_view *view, struct question question)
{
    count(&view->answered);
    if (view->has_sample)
        return;
    name_store(&view->sample.name, question.name);
    view->sample.type = question.type;
    view->has_sample = true;
}

uint64_t view_patience(const struct resolver_view *view)
{
    uint64_t mean = view->round_trip;
    return mean ? MIN(MAX(mean + mean / 4 + 4 * view->deviation, LEAST_PATIENCE), MOST_PATIENCE)
                : FIRST_PATIENCE;
}
