#include <errno.h>
#include <unistd.h>

#include "dataplane/base/random.h"
#include "dataplane/farm/attempt.h"
#include "validator/util.h"

/* How long each try has before the next one starts; earlier ones can still answer. The sum keeps
 * a dead farm from holding a client for three seconds. */
static const uint64_t patience[EXCHANGE_TRIES] = {
    400 * MILLISECOND,
    600 * MILLISECOND,
    800 * MILLISECOND,
    1000 * MILLISECOND,
};
#define TCP_PATIENCE (1500 * MILLISECOND)
#define OVERTIME (3 * SECOND) /* if it is the name that is slow, not the resolver */

void farm_init(struct farm *farm, struct loop *loop, const struct settings *settings)
{
    *farm = (struct farm){
        .loop = loop,
        .resolvers.addresses = &settings->upstream,
        .edns_size = (uint16_t)settings->edns_size,
    };
}

/* The kernel picks a random source port, and lets in only the resolver's address and port. */
int attempt_connect(const struct attempt *attempt, int socket_type)
{
    union sockaddr_any to;
    const struct address_list *addresses = attempt->exchange->farm->resolvers.addresses;
    socklen_t size = address_to_sockaddr(&addresses->items[attempt->resolver], &to);
    int fd = socket(to.any.sa_family, socket_type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, &to.any, size) != 0 && errno != EINPROGRESS) {
        close(fd);
        return -1;
    }
    return fd;
}

/* RFC 4035 4.6 and RFC 6840 5.9. */
size_t attempt_write_query(const struct attempt *attempt, uint8_t out[QUERY_MAX_SIZE])
{
    const struct exchange *exchange = attempt->exchange;
    return query_write(out, attempt->id, FLAG_RD | (exchange->checking_disabled ? FLAG_CD : 0),
                       exchange->question, exchange->farm->edns_size);
}

bool attempt_is_answered_by(const struct attempt *attempt, struct bytes response)
{
    return query_is_answered_by(attempt->id, attempt->exchange->question, response.data,
                                response.size);
}

static void attempt_close(struct attempt *attempt)
{
    if (attempt->channel)
        channel_leave(attempt);
    if (attempt->connection)
        farm_connection_close(attempt);
    if (attempt->source_port)
        bypass_close(attempt);
}

static bool attempt_is_open(const struct attempt *attempt)
{
    return attempt->channel || attempt->connection || attempt->source_port;
}

static bool is_waiting(const struct exchange *exchange)
{
    for (unsigned i = 0; i < exchange->tries; i++)
        if (attempt_is_open(&exchange->attempts[i]))
            return true;
    return false;
}

void farm_cancel(struct exchange *exchange)
{
    if (!exchange->farm)
        return;
    for (unsigned i = 0; i < exchange->tries; i++)
        attempt_close(&exchange->attempts[i]);
    timer_cancel(exchange->farm->loop, &exchange->timer);
    exchange->farm->exchange_count--;
    exchange->farm = NULL;
}

static void finish(struct exchange *exchange, enum reason reason, struct bytes response)
{
    farm_cancel(exchange);
    exchange->done(exchange, reason, response);
}

static void rule_out(struct attempt *attempt, enum reason reason)
{
    struct exchange *exchange = attempt->exchange;
    attempt_close(attempt);
    exchange->failed |= resolver_bit(attempt->resolver);
    if (exchange->failure != REASON_FARM_FAILED)
        exchange->failure = reason;
}

/* False if no try or no resolver is left. */
static bool try_next(struct exchange *exchange)
{
    struct farm *farm = exchange->farm;
    while (exchange->tries < EXCHANGE_TRIES) {
        resolver_set usable = resolvers_all(&farm->resolvers) & ~exchange->failed;
        if (!usable)
            return false;
        struct attempt *attempt = &exchange->attempts[exchange->tries];
        *attempt = (struct attempt){
            .exchange = exchange,
            .id = random_u16(),
            .resolver =
                (uint8_t)resolvers_choose(&farm->resolvers, (usable & ~exchange->asked) ?: usable,
                                          exchange->name_hash, farm->loop->now),
        };
        exchange->asked |= resolver_bit(attempt->resolver);
        uint64_t delay = patience[exchange->tries++];
        /* Later tries take a socket, which hears of ICMP errors and needs nothing of the port. */
        if ((exchange->tries == 1 && bypass_open(attempt)) || channel_join(attempt)) {
            timer_set(farm->loop, &exchange->timer, delay);
            return true;
        }
        count(&farm->loop->counters.upstream_errors);
        rule_out(attempt, REASON_FARM_UNREACHABLE);
    }
    return false;
}

static bool awaits_a_live_resolver(const struct exchange *exchange)
{
    const struct farm *farm = exchange->farm;
    for (unsigned i = 0; i < exchange->tries; i++) {
        const struct attempt *attempt = &exchange->attempts[i];
        if (attempt_is_open(attempt) &&
            farm->loop->now - farm->resolvers.health[attempt->resolver].last_reply < SECOND)
            return true;
    }
    return false;
}

static void timed_out(struct timer *timer)
{
    struct exchange *exchange = CONTAINER_OF(timer, struct exchange, timer);
    struct farm *farm = exchange->farm;
    const struct attempt *latest = &exchange->attempts[exchange->tries - 1];
    if (attempt_is_open(latest) && !exchange->overtime) {
        count(&farm->loop->counters.upstream_timeouts);
        if (latest->source_port)
            bypass_note_timeout(latest);
        resolvers_note_failure(&farm->resolvers, latest->resolver, farm->loop->now);
    }
    if (try_next(exchange))
        return;
    if (!exchange->overtime && awaits_a_live_resolver(exchange)) {
        exchange->overtime = true;
        timer_set(farm->loop, timer, OVERTIME);
        return;
    }
    finish(exchange, is_waiting(exchange) ? REASON_FARM_SILENT : exchange->failure,
           (struct bytes){0});
}

static void give_up_on(struct attempt *attempt, enum reason reason)
{
    struct exchange *exchange = attempt->exchange;
    rule_out(attempt, reason);
    if (!try_next(exchange) && !is_waiting(exchange))
        finish(exchange, exchange->failure, (struct bytes){0});
}

void attempt_broke(struct attempt *attempt)
{
    struct farm *farm = attempt->exchange->farm;
    count(&farm->loop->counters.upstream_errors);
    if (attempt->channel)
        resolvers_note_failure(&farm->resolvers, attempt->resolver, farm->loop->now);
    give_up_on(attempt, REASON_FARM_UNREACHABLE);
}

static void switch_to_tcp(struct attempt *attempt)
{
    struct exchange *exchange = attempt->exchange;
    attempt_close(attempt);
    attempt->id = random_u16();
    /* If no connection can be had now, the next try may fare better. */
    if (farm_connection_open(attempt))
        timer_set(exchange->farm->loop, &exchange->timer, TCP_PATIENCE);
    else
        count(&exchange->farm->loop->counters.upstream_errors);
}

void attempt_replied(struct attempt *attempt, struct bytes response, bool truncated)
{
    struct exchange *exchange = attempt->exchange;
    uint16_t flags = load16(response.data + 2);
    unsigned rcode = flags & FLAG_RCODE;
    truncated |= (flags & FLAG_TC) != 0;
    resolvers_note_reply(&exchange->farm->resolvers, attempt->resolver, exchange->farm->loop->now);
    if (truncated && !attempt->connection) {
        switch_to_tcp(attempt);
    } else if (truncated || !rcode_is_answer(rcode)) {
        give_up_on(attempt, REASON_FARM_FAILED);
    } else {
        exchange->answered_by = attempt->resolver;
        finish(exchange, REASON_NONE, response);
    }
}

void farm_ask(struct farm *farm, struct exchange *exchange)
{
    exchange->farm = farm;
    exchange->timer = (struct timer){.expired = timed_out};
    exchange->asked = 0;
    exchange->failed = resolvers_all(&farm->resolvers) & ~exchange->shunned ? exchange->shunned : 0;
    exchange->failure = REASON_FARM_UNREACHABLE;
    exchange->tries = 0;
    exchange->overtime = false;
    farm->exchange_count++;
    if (!try_next(exchange))
        timer_set(farm->loop, &exchange->timer, 0);
}

void farm_flush(struct farm *farm)
{
    if (farm->filling_set)
        channels_send(farm);
}
