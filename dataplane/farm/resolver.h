/* What is known of one resolver. It lasts for as long as the settings name its address. The control
 * plane decides its state; each thread that asks it keeps statistics of its own, which the control
 * plane reads. Any thread, as each field says; the resolver_stats_ functions only on their own. */
#pragma once

#include "dataplane/base/address.h"
#include "dataplane/base/loop.h"
#include "dataplane/settings/plan.h"

/* This allows for a resolver that has to ask others, however quick its cached answers are. */
#define LEAST_PATIENCE (100 * MILLISECOND)

enum resolver_state {
    RESOLVER_UP,
    RESOLVER_FAULTY,  /* it replies, but often badly where others reply well */
    RESOLVER_SUSPECT, /* a health check is overdue */
    RESOLVER_DOWN,    /* it fails its health checks, or every question */
};

// clang-format off
#define RESOLVER_COUNTERS(X) \
    X(queries,  "Queries sent to the resolver") \
    X(replies,  "Replies from the resolver") \
    X(timeouts, "Queries that the resolver did not answer in time") \
    X(errors,   "Queries to the resolver that met a socket error") \
    X(bogus,    "Responses from the resolver that were bogus or unusable") \
    X(faults,   "Questions that the resolver failed and another answered well")
// clang-format on

/* A question with its own copy of the name. There is none while `type` is 0. */
struct kept_question {
    struct name_buf name;
    uint16_t type;
};

struct resolver_stats {
#define X(name, help) _Atomic uint64_t name;
    _Alignas(64) RESOLVER_COUNTERS(X)
#undef X
        _Atomic uint64_t outstanding;
    _Atomic uint64_t round_trip; /* smoothed, in microseconds; 0 until it has replied */
    _Atomic uint64_t last_reply;
    _Atomic bool wants_check; /* the control plane clears it */
    /* Queries that got data or a denial; and those that got an error, a referral or nothing. */
    _Atomic uint64_t answered, unanswered;
    /* Their thread writes `sample` and sets this; the control plane reads it and clears this.
     */
    _Atomic bool has_sample;
    struct kept_question sample; /* one that was answered */
    /* For its own thread only. */
    uint64_t deviation, errors_in_a_row;
    int64_t credit; /* in the round-robin */
};

struct resolver {
    struct address address;
    uint64_t identity; /* the same on every machine, so that a fleet spreads names alike */
    _Atomic enum resolver_state state;
    _Atomic bool drained;
    _Atomic bool refuses_checks; /* the last health check got a bare error */
    _Atomic uint64_t returned;   /* when it last came back into use; 0 if it never left */
    _Atomic uint64_t last_check; /* when a health check was last answered */
    struct health *health;       /* the control plane's */
    struct kept_question sample; /* also the control plane's: the latest from any thread */
    unsigned thread_count;
    struct resolver_stats stats[];
};

/* In the order of settings.upstream. */
struct roster {
    size_t count;
    struct resolver *resolvers[MAX_RESOLVERS];
};

static inline bool roster_equal(const struct roster *a, const struct roster *b)
{
    return a->count == b->count &&
           memcmp(a->resolvers, b->resolvers, a->count * sizeof(struct resolver *)) == 0;
}

struct resolver_totals {
#define X(name, help) uint64_t name;
    RESOLVER_COUNTERS(X)
#undef X
    uint64_t outstanding, round_trip, answered, unanswered;
    uint64_t last_reply; /* to a query, not a check */
};

/* Release it with free(). */
struct resolver *resolver_new(const struct address *address, unsigned threads);
struct resolver_totals resolver_totals(const struct resolver *resolver);
/* "up", "faulty", "suspect", "down" or "drained". */
const char *resolver_state_name(const struct resolver *resolver);

void resolver_stats_note_reply(struct resolver_stats *stats, uint64_t round_trip);
void resolver_stats_note_answer(struct resolver_stats *stats, struct question question);
/* How long a reply may take before it is thought late (RFC 6298 2). */
uint64_t resolver_stats_timeout(const struct resolver_stats *stats);
