#include "dataplane/farm/attempt.h"

#include "dataplane/farm/sockets.h"
#include "dataplane/observe/observer.h"

struct resolver_view *attempt_view(const struct attempt *attempt)
{
    return balancer_view(&attempt->exchange->farm->balancer, attempt->resolver);
}

int attempt_connect(const struct attempt *attempt, int socket_type)
{
    return socket_connect(farm_address(attempt->exchange->farm, attempt->resolver), socket_type);
}

/* RFC 4035 4.6 and RFC 6840 5.9. The last resort goes without CD, so that a resolver that validates
 * looks for better data itself. We check whatever comes. */
size_t attempt_write_query(const struct attempt *attempt, uint8_t out[QUERY_MAX_SIZE])
{
    const struct exchange *exchange = attempt->exchange;
    uint16_t flags = FLAG_RD | (exchange->last_resort ? 0 : FLAG_CD);
    if (attempt->without_edns)
        return query_write_plain(out, attempt->id, flags, exchange->question);
    return query_write(out, attempt->id, flags, exchange->question, exchange->farm->edns_size);
}

static void observe(const struct attempt *attempt, struct bytes message)
{
    const struct farm *farm = attempt->exchange->farm;
    if (farm->observer)
        observe_exchange(farm->observer, farm_address(farm, attempt->resolver),
                         attempt->connection != NULL, message);
}

void attempt_note_sent(struct attempt *attempt, struct bytes query)
{
    attempt->sent = attempt->exchange->farm->loop->now;
    count(&attempt->exchange->farm->loop->counters.upstream_queries);
    count(&attempt_view(attempt)->queries);
    observe(attempt, query);
}

bool attempt_is_answered_by(const struct attempt *attempt, struct bytes response)
{
    return query_is_answered_by(attempt->id, attempt->exchange->question, response.data,
                                response.size);
}

bool attempt_is_refused_by(const struct attempt *attempt, struct bytes response)
{
    return !attempt->refused && query_is_refused_by(attempt->id, response.data, response.size);
}

void attempt_close(struct attempt *attempt)
{
    if (attempt->channel)
        channel_leave(attempt);
    if (attempt->connection)
        farm_connection_close(attempt);
    if (attempt->source_port)
        bypass_close(attempt);
}

void attempt_set_outstanding(struct attempt *attempt, bool outstanding)
{
    if (attempt->outstanding != outstanding)
        count_by(&attempt_view(attempt)->outstanding, outstanding ? 1 : UINT64_MAX);
    attempt->outstanding = outstanding;
}

void attempt_end(struct attempt *attempt)
{
    attempt_close(attempt);
    attempt_set_outstanding(attempt, false);
}

bool attempt_is_open(const struct attempt *attempt)
{
    return attempt->channel || attempt->connection || attempt->source_port;
}

void attempt_note_reply(const struct attempt *attempt, struct bytes response)
{
    struct resolver_view *view = attempt_view(attempt);
    uint64_t now = attempt->exchange->farm->loop->now;
    count(&view->replies);
    atomic_store_explicit(&view->last_reply, now, memory_order_relaxed);
    if (!attempt->connection)
        view_note_reply(view, now - attempt->sent);
    observe(attempt, response);
}
