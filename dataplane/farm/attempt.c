#include "dataplane/farm/attempt.h"

#include "validator/response/options.h"

void attempt_set_outstanding(struct attempt *attempt, bool outstanding)
{
    if (attempt->outstanding != outstanding)
        count_by(&attempt->stats->outstanding, outstanding ? 1 : UINT64_MAX);
    attempt->outstanding = outstanding;
}

void attempt_write_query(const struct attempt *attempt, struct query_packet *packet)
{
    packet->header_size = attempt->header ? proxy_header_write(attempt->header, packet->bytes) : 0;
    uint8_t *query = packet->bytes + packet->header_size;
    size_t size =
        attempt->without_edns
            ? query_write_without_edns(query, attempt->id, attempt->flags, *attempt->question)
            : query_write(query, attempt->id, attempt->flags, *attempt->question,
                          attempt->owner->edns_size);
    if (attempt->subnet && !attempt->without_edns)
        size = query_add_subnet(query, size, attempt->subnet);
    packet->size = packet->header_size + size;
}

static void observe(const struct attempt *attempt, struct bytes message)
{
    if (attempt->owner->observer)
        observe_exchange(attempt->owner->observer, attempt->address, attempt->over_tcp, message);
}

void attempt_note_sent(struct attempt *attempt, const struct query_packet *packet)
{
    struct loop *loop = attempt->owner->loop;
    attempt->sent = loop->now;
    count(&loop->counters.upstream_queries);
    count(&attempt->stats->queries);
    if (attempt->subnet && attempt->subnet->length > 0)
        count(&loop->counters.upstream_subnet);
    observe(attempt, query_packet_message(packet));
}

bool attempt_is_answered_by(const struct attempt *attempt, struct bytes response)
{
    return query_is_answered_by(attempt->id, *attempt->question, response.data, response.size) &&
           (!attempt->subnet || response_subnet_scope(response, attempt->subnet, &(uint8_t){0}));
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
