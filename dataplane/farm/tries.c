#include "dataplane/farm/tries.h"

#include "dataplane/base/random.h"
#include "dataplane/farm/sockets.h"

/* How long each try has before the next one starts; earlier ones can still answer. The first has
 * less where another resolver is at hand and round trips are short. The sum keeps a dead farm from
 * holding a client for three seconds. */
static const uint64_t patience[EXCHANGE_TRIES] = {
    400 * MILLISECOND,
    600 * MILLISECOND,
    800 * MILLISECOND,
    1000 * MILLISECOND,
};
#define DEADLINE (2800 * MILLISECOND)
#define OPTIONAL_DEADLINE SECOND
#define OVERTIME (2 * SECOND)             /* if it is the name that is slow, not the resolver */
#define REFUSAL_GRACE (600 * MILLISECOND) /* for the true answer, after the last bare error */

static bool is_open(const struct attempt *attempt)
{
    const struct exchange_try *made = try_of(attempt);
    return made->udp.socket || made->tcp || made->bypass_port;
}

int try_open_udp(struct attempt *attempt)
{
    return udp_query_open(&exchange_of(attempt)->farm->udp, &try_of(attempt)->udp, attempt);
}

/* Returns whether the query has gone this way. */
static bool open_bypass(struct attempt *attempt)
{
    struct bypass *bypass = exchange_of(attempt)->farm->bypass;
    try_of(attempt)->bypass_port = bypass ? bypass_open(bypass, attempt) : 0;
    return try_of(attempt)->bypass_port != 0;
}

void try_close(struct attempt *attempt)
{
    struct exchange_try *made = try_of(attempt);
    if (made->udp.socket)
        udp_query_close(&made->udp);
    if (made->tcp)
        tcp_query_close(made->tcp);
    if (made->bypass_port)
        bypass_close(made->exchange->farm->bypass, made->bypass_port);
    made->tcp = NULL;
    made->bypass_port = 0;
}

void try_end(struct attempt *attempt)
{
    try_close(attempt);
    attempt_set_outstanding(attempt, false);
}

static bool is_awaited(const struct attempt *attempt)
{
    return is_open(attempt) && !attempt->refused;
}

static bool is_waiting(const struct exchange *exchange)
{
    for (unsigned i = 0; i < exchange->try_count; i++)
        if (is_awaited(&exchange->tries[i].attempt))
            return true;
    return false;
}

void tries_cancel(struct exchange *exchange)
{
    if (!exchange->farm)
        return;
    for (unsigned i = 0; i < exchange->try_count; i++)
        try_end(&exchange->tries[i].attempt);
    timer_cancel(exchange->farm->loop, &exchange->timer);
    exchange->farm->exchange_count--;
    exchange->farm = NULL;
}

void tries_finish(struct exchange *exchange, enum reason reason, struct bytes response)
{
    tries_cancel(exchange);
    exchange->done(exchange, reason, response);
}

void tries_note_failure(struct exchange *exchange, enum reason reason)
{
    if (exchange->failure == REASON_FARM_UNREACHABLE || reason == REASON_FARM_BLOCKS ||
        (exchange->failure == REASON_OVERLOADED && reason != REASON_FARM_UNREACHABLE))
        exchange->failure = reason;
}

static void rule_out(struct attempt *attempt, enum reason reason)
{
    try_end(attempt);
    exchange_of(attempt)->failed |= resolver_bit(attempt->resolver);
    tries_note_failure(exchange_of(attempt), reason);
}

/* Returns the reason to fail with. A shortage on this host is no fault of the resolver. */
static enum reason note_error(struct attempt *attempt, int error)
{
    struct counters *counters = &exchange_of(attempt)->farm->loop->counters;
    if (socket_error_is_local(error)) {
        count(&counters->upstream_local_errors);
        return REASON_OVERLOADED;
    }
    count(&counters->upstream_errors);
    count(&attempt->stats->errors);
    if (!attempt->over_tcp) {
        exchange_of(attempt)->broken |= resolver_bit(attempt->resolver);
        attempt->stats->wants_check = true;
    }
    return REASON_FARM_UNREACHABLE;
}

/* The next try is left to the timer. */
void try_dropped(struct attempt *attempt)
{
    count(&exchange_of(attempt)->farm->loop->counters.upstream_local_errors);
    try_end(attempt);
    tries_note_failure(exchange_of(attempt), REASON_OVERLOADED);
}

/* One error rcode is no reason to go to a backup: the name may be broken for all. */
static resolver_set candidates_for(const struct exchange *exchange)
{
    const struct balancer *balancer = &exchange->farm->balancer;
    resolver_set serving = balancer_in_service(balancer, exchange->pool.members);
    serving = (serving & ~exchange->shunned) ?: serving;
    if (exchange->mute)
        serving = balancer_alive(balancer, serving & ~exchange->mute) ?: serving;
    return balancer_fittest(balancer, serving & ~exchange->broken) & ~exchange->failed;
}

uint64_t tries_time_left(const struct exchange *exchange)
{
    uint64_t deadline = exchange->optional ? OPTIONAL_DEADLINE : DEADLINE;
    return deadline - MIN(exchange->farm->loop->now - exchange->started, deadline);
}

static uint64_t patience_for(const struct attempt *attempt, resolver_set others)
{
    const struct exchange *exchange = exchange_of(attempt);
    if (exchange->try_count == EXCHANGE_TRIES)
        return MAX(tries_time_left(exchange), LEAST_PATIENCE);
    uint64_t measured = resolver_stats_timeout(attempt->stats);
    uint64_t fixed = patience[exchange->try_count - 1];
    return MIN(exchange->try_count == 1 && others ? measured : MAX(measured, fixed),
               MAX(tries_time_left(exchange), LEAST_PATIENCE));
}

static const struct proxy_header *header_for(const struct exchange *exchange, unsigned resolver)
{
    static const struct proxy_header local = {0};
    if (!(exchange->farm->balancer.plan->proxied & resolver_bit(resolver)))
        return NULL;
    return exchange->client ? &exchange->client->header : &local;
}

/* The flags follow RFC 4035 4.6 and RFC 6840 5.9. The last resort goes without CD, so that a
 * resolver that validates looks for better data itself. We check whatever comes. */
static struct attempt *add_try(struct exchange *exchange, unsigned resolver)
{
    struct farm *farm = exchange->farm;
    struct exchange_try *made = &exchange->tries[exchange->try_count++];
    *made = (struct exchange_try){
        .attempt.owner = &farm->owner,
        .attempt.question = &exchange->question,
        .attempt.address = &farm->balancer.roster.resolvers[resolver]->address,
        .attempt.header = header_for(exchange, resolver),
        .attempt.subnet =
            exchange->subnet.family &&
                    !((exchange->lack_edns | exchange->refuse_subnet) & resolver_bit(resolver))
                ? &exchange->subnet
                : NULL,
        .attempt.stats = balancer_stats(&farm->balancer, resolver),
        .attempt.id = random_u16(),
        .attempt.flags = FLAG_RD | (exchange->last_resort ? 0 : FLAG_CD),
        .attempt.resolver = (uint8_t)resolver,
        .attempt.without_edns = (exchange->lack_edns & resolver_bit(resolver)) != 0,
        .exchange = exchange,
    };
    exchange->asked |= resolver_bit(resolver);
    return &made->attempt;
}

/* False if no try or no resolver is left. */
static bool try_next(struct exchange *exchange)
{
    struct farm *farm = exchange->farm;
    while (exchange->try_count < EXCHANGE_TRIES) {
        resolver_set usable = candidates_for(exchange);
        if (!usable)
            return false;
        /* One resolver gives all parts of a response if it can, so that it answers for them. */
        resolver_set choices = (usable & ~exchange->asked) ?: usable;
        choices = (choices & exchange->authors) ?: choices;
        unsigned resolver = balancer_choose(&farm->balancer, exchange->pool.balance, choices,
                                            exchange->question.name, farm->loop->now);
        struct attempt *attempt = add_try(exchange, resolver);
        /* Later tries take a socket, which hears of ICMP errors and needs nothing of the port. */
        int error = exchange->try_count == 1 && open_bypass(attempt) ? 0 : try_open_udp(attempt);
        if (!error) {
            attempt_set_outstanding(attempt, true);
            timer_set(farm->loop, &exchange->timer,
                      patience_for(attempt, usable & ~exchange->asked));
            return true;
        }
        rule_out(attempt, note_error(attempt, error));
    }
    return false;
}

static bool awaits_a_live_resolver(const struct exchange *exchange)
{
    for (unsigned i = 0; i < exchange->try_count; i++) {
        const struct attempt *attempt = &exchange->tries[i].attempt;
        uint64_t checked = exchange->farm->balancer.roster.resolvers[attempt->resolver]->last_check;
        if (is_awaited(attempt) &&
            MAX(attempt->stats->last_reply, checked) > exchange->started + SECOND)
            return true;
    }
    return false;
}

static void note_timeout(const struct attempt *attempt)
{
    struct exchange *exchange = exchange_of(attempt);
    struct resolver_stats *stats = attempt->stats;
    count(&exchange->farm->loop->counters.upstream_timeouts);
    count(&stats->timeouts);
    count(&stats->unanswered);
    if (++stats->errors_in_a_row >= ERRORS_OF_A_BROKEN_RESOLVER) {
        exchange->mute |= resolver_bit(attempt->resolver);
        if (exchange->try_count == 1) /* a later try may only have lost a race for a slow name */
            exchange->failed_it |= resolver_bit(attempt->resolver);
    }
    if (stats->last_reply < attempt->sent)
        stats->wants_check = true;
    if (try_of(attempt)->bypass_port)
        bypass_note_timeout(exchange->farm->bypass, attempt);
}

static void timed_out(struct timer *timer)
{
    struct exchange *exchange = CONTAINER_OF(timer, struct exchange, timer);
    struct loop *loop = exchange->farm->loop;
    struct exchange_try *latest = &exchange->tries[MAX(exchange->try_count, 1U) - 1];
    uint64_t waited = loop->now - exchange->started;
    if (exchange->try_count == 1 && waited + LEAST_PATIENCE < patience[0] && is_waiting(exchange)) {
        if (exchange->farm->credit < HASTE_COST) {
            timer_set(loop, timer, patience[0] - waited);
            return;
        }
        exchange->farm->credit -= HASTE_COST;
    }
    if (exchange->try_count > 0 && is_awaited(&latest->attempt) && !latest->late)
        note_timeout(&latest->attempt);
    latest->late = true;
    if (tries_time_left(exchange) > LEAST_PATIENCE && try_next(exchange))
        return;
    if (tries_time_left(exchange) > LEAST_PATIENCE && is_waiting(exchange)) {
        timer_set(loop, timer, tries_time_left(exchange));
    } else if (!exchange->overtime && !exchange->optional && awaits_a_live_resolver(exchange)) {
        exchange->overtime = true;
        timer_set(loop, timer, OVERTIME);
    } else {
        tries_finish(exchange, is_waiting(exchange) ? REASON_FARM_SILENT : exchange->failure,
                     (struct bytes){0});
    }
}

/* The resolvers whose true answer may yet follow a bare error. One that gives its health checks the
 * same has none to give. */
static resolver_set refusers_in_doubt(const struct exchange *exchange)
{
    resolver_set found = 0;
    for (unsigned i = 0; i < exchange->try_count; i++) {
        const struct attempt *attempt = &exchange->tries[i].attempt;
        if (attempt->refused && is_open(attempt) &&
            !exchange->farm->balancer.roster.resolvers[attempt->resolver]->refuses_checks)
            found |= resolver_bit(attempt->resolver);
    }
    return found;
}

/* A bare error alone does not end an exchange at once. The resolver is asked once more, so that a
 * forger has to guess a second ID, and then the true answer gets a last moment. */
void tries_move_on(struct exchange *exchange)
{
    if (try_next(exchange) || is_waiting(exchange))
        return;
    resolver_set doubted = refusers_in_doubt(exchange);
    if (!doubted) {
        tries_finish(exchange, exchange->failure, (struct bytes){0});
        return;
    }
    if (!exchange->doubted_refusal) {
        exchange->doubted_refusal = true;
        exchange->failed &= ~doubted;
        exchange->broken &= ~doubted;
        bool asked = try_next(exchange);
        exchange->failed |= doubted;
        if (asked)
            return;
    }
    timer_set(exchange->farm->loop, &exchange->timer,
              MIN(REFUSAL_GRACE, tries_time_left(exchange)));
}

void try_give_up(struct attempt *attempt, enum reason reason)
{
    rule_out(attempt, reason);
    tries_move_on(exchange_of(attempt));
}

void try_broke(struct attempt *attempt, int error)
{
    try_give_up(attempt, note_error(attempt, error));
}

void tries_start(struct exchange *exchange)
{
    exchange->timer = (struct timer){.expired = timed_out};
    if (!try_next(exchange))
        timer_set(exchange->farm->loop, &exchange->timer, 0);
}
