#include "dataplane/farm/attempt.h"

void attempt_set_outstanding(struct attempt *attempt, bool outstanding)
{
    if (attempt->outstanding != outstanding)
        count_by(&attempt->stats->outstanding, outstanding ? 1 : UINT64_MAX);
    attempt->outstanding = outstanding;
}

size_t attempt_write_query(const struct attempt *attempt, uint8_t out[QUERY_MAX_SIZE])
{
    if (attempt->without_edns)
        return query_write_without_edns(out, attempt->id, attempt->flags, *attempt->question);
    return query_write(out, attempt->id, attempt->flags, *attempt->question,
                       attempt->owner->edns_size);
}

static void observe(const struct attempt *attempt, struct bytes message)
{
    if (attempt->owner->observer)
        observe_exchange(attempt->owner->observer, attempt->address, attempt->over_tcp, message);
}

void attempt_note_sent(struct attempt *attempt, struct bytes query)
{
    struct loop *loop = attempt->owner->loop;
    attempt->sent = loop->now;
    count(&loop->counters.upstream_queries);
    count(&attempt->stats->queries);
    observe(attempt, query);
}

bool attempt_is_answered_by(const struct attempt *attempt, struct bytes response)
{
    return query_is_answered_by(attempt->id, *attempt->question, response.data, response.size);
}

bool attempt_is_refused_by(const struct attempt *attempt, struct bytes response)
{
    return !attempt->refused && query_is_refused_by(attempt->id, response.data, response.size);
}

static void note_reply(const struct attempt *attempt, struct bytes response)
{
    struct resolver_stats *stats = attempt->stats;
    uint64_t now = attempt->owner->loop->now;
    count(&stats->replies);
    atomic_store_explicit(&stats->last_reply, now, memory_order_relaxed);
    if (!attempt->over_tcp)
        resolver_stats_note_reply(stats, now - attempt->sent);
    observe(attempt, response);
}

void attempt_replied(struct attempt *attempt, struct bytes response, bool truncated)
{
    attempt->refused = false;
    note_reply(attempt, response);
    attempt->owner->replied(attempt, response, truncated);
}

void attempt_refused(struct attempt *attempt, struct bytes response)
{
    note_reply(attempt, response);
    attempt->owner->refused(attempt, response);
}

void attempt_broke(struct attempt *attempt, int error)
{
    attempt->owner->broke(attempt, error);
}

void attempt_dropped(struct attempt *attempt)
{
    attempt->owner->dropped(attempt);
}
