#include <errno.h>
#include <unistd.h>

#include "dataplane/base/random.h"
#include "dataplane/farm/attempt.h"
#include "dataplane/observe/observer.h"
#include "validator/util.h"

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
#define TCP_PATIENCE (1500 * MILLISECOND)
#define OVERTIME (2 * SECOND) /* if it is the name that is slow, not the resolver */

enum {
    MAX_OTHER_RESOLVERS = 2, /* that are asked after a bad response */
    /* Error rcodes or time-outs in a row, as from one that has lost its uplink. */
    ERRORS_OF_A_BROKEN_RESOLVER = 10,
    /* Early second tries would double the load on a farm that is slow from overload. So each
     * question earns a credit, up to a limit, and such a try costs several. */
    HASTE_COST = 5,
    MAX_CREDIT = 500 * HASTE_COST,
};

void farm_init(struct farm *farm, struct loop *loop, unsigned view, struct observer *observer)
{
    *farm = (struct farm){
        .loop = loop, .balancer.view = view, .observer = observer, .credit = MAX_CREDIT};
}

void farm_configure(struct farm *farm, const struct settings *settings, const struct roster *roster)
{
    for (size_t i = 0; farm->bypass && i < roster->count; i++)
        if (i >= farm->balancer.roster.count ||
            roster->resolvers[i] != farm->balancer.roster.resolvers[i])
            farm->bypass->misses[i] = 0;
    farm->balancer.plan = &settings->plan;
    farm->balancer.roster = *roster;
    farm->edns_size = (uint16_t)settings->edns_size;
}

bool farm_is_down(const struct farm *farm, struct question question)
{
    const struct balancer *balancer = &farm->balancer;
    FOR_EACH_RESOLVER (
        i, balancer_in_service(balancer, plan_pool_for(balancer->plan, question)->members))
        if (balancer->roster.resolvers[i]->state != RESOLVER_DOWN)
            return false;
    return true;
}

const struct address *farm_address(const struct farm *farm, unsigned resolver)
{
    return &farm->balancer.roster.resolvers[resolver]->address;
}

static struct resolver_view *view_of(const struct attempt *attempt)
{
    return balancer_view(&attempt->exchange->farm->balancer, attempt->resolver);
}

/* The kernel picks a random source port, and lets in only the resolver's address and port. */
int farm_connect(const struct address *resolver, int socket_type)
{
    union sockaddr_any to;
    socklen_t size = address_to_sockaddr(resolver, &to);
    int fd = socket(to.any.sa_family, socket_type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, &to.any, size) != 0 && errno != EINPROGRESS) {
        close(fd);
        return -1;
    }
    return fd;
}

int attempt_connect(const struct attempt *attempt, int socket_type)
{
    return farm_connect(farm_address(attempt->exchange->farm, attempt->resolver), socket_type);
}

/* RFC 4035 4.6 and RFC 6840 5.9. The last resort goes without CD, so that a resolver that validates
 * looks for better data itself. We check whatever comes. */
size_t attempt_write_query(const struct attempt *attempt, uint8_t out[QUERY_MAX_SIZE])
{
    const struct exchange *exchange = attempt->exchange;
    return query_write(out, attempt->id, FLAG_RD | (exchange->last_resort ? 0 : FLAG_CD),
                       exchange->question, exchange->farm->edns_size);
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
    count(&view_of(attempt)->queries);
    observe(attempt, query);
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

static void set_outstanding(struct attempt *attempt, bool outstanding)
{
    if (attempt->outstanding != outstanding)
        count_by(&view_of(attempt)->outstanding, outstanding ? 1 : UINT64_MAX);
    attempt->outstanding = outstanding;
}

static void attempt_end(struct attempt *attempt)
{
    attempt_close(attempt);
    set_outstanding(attempt, false);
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
        attempt_end(&exchange->attempts[i]);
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
    attempt_end(attempt);
    exchange->failed |= resolver_bit(attempt->resolver);
    /* The failure that says most stands. */
    if (exchange->failure == REASON_FARM_UNREACHABLE || reason == REASON_FARM_BLOCKS)
        exchange->failure = reason;
}

static void note_error(struct attempt *attempt)
{
    count(&attempt->exchange->farm->loop->counters.upstream_errors);
    count(&view_of(attempt)->errors);
    if (!attempt->connection) {
        attempt->exchange->broken |= resolver_bit(attempt->resolver);
        view_of(attempt)->wants_check = true;
    }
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

static uint64_t time_left(const struct exchange *exchange)
{
    uint64_t deadline = exchange->optional ? OPTIONAL_DEADLINE : DEADLINE;
    return deadline - MIN(exchange->farm->loop->now - exchange->started, deadline);
}

static uint64_t patience_for(const struct attempt *attempt, resolver_set others)
{
    const struct exchange *exchange = attempt->exchange;
    if (exchange->tries == EXCHANGE_TRIES)
        return MAX(time_left(exchange), LEAST_PATIENCE);
    uint64_t measured = view_patience(view_of(attempt));
    uint64_t fixed = patience[exchange->tries - 1];
    return MIN(exchange->tries == 1 && others ? measured : MAX(measured, fixed),
               MAX(time_left(exchange), LEAST_PATIENCE));
}

/* False if no try or no resolver is left. */
static bool try_next(struct exchange *exchange)
{
    struct farm *farm = exchange->farm;
    while (exchange->tries < EXCHANGE_TRIES) {
        resolver_set usable = candidates_for(exchange);
        if (!usable)
            return false;
        /* One resolver gives all parts of a response if it can, so that it answers for them. */
        resolver_set choices = (usable & ~exchange->asked) ?: usable;
        choices = (choices & exchange->authors) ?: choices;
        struct attempt *attempt = &exchange->attempts[exchange->tries++];
        *attempt = (struct attempt){
            .exchange = exchange,
            .id = random_u16(),
            .resolver = (uint8_t)balancer_choose(&farm->balancer, exchange->pool.balance, choices,
                                                 exchange->question.name, farm->loop->now),
        };
        exchange->asked |= resolver_bit(attempt->resolver);
        /* Later tries take a socket, which hears of ICMP errors and needs nothing of the port. */
        if ((exchange->tries == 1 && bypass_open(attempt)) || channel_join(attempt)) {
            set_outstanding(attempt, true);
            timer_set(farm->loop, &exchange->timer,
                      patience_for(attempt, usable & ~exchange->asked));
            return true;
        }
        note_error(attempt);
        rule_out(attempt, REASON_FARM_UNREACHABLE);
    }
    return false;
}

static bool awaits_a_live_resolver(const struct exchange *exchange)
{
    for (unsigned i = 0; i < exchange->tries; i++) {
        const struct attempt *attempt = &exchange->attempts[i];
        uint64_t checked = exchange->farm->balancer.roster.resolvers[attempt->resolver]->last_check;
        if (attempt_is_open(attempt) &&
            MAX(view_of(attempt)->last_reply, checked) > exchange->started + SECOND)
            return true;
    }
    return false;
}

static void note_timeout(const struct attempt *attempt)
{
    struct exchange *exchange = attempt->exchange;
    struct resolver_view *view = view_of(attempt);
    count(&exchange->farm->loop->counters.upstream_timeouts);
    count(&view->timeouts);
    if (++view->errors_in_a_row >= ERRORS_OF_A_BROKEN_RESOLVER) {
        exchange->mute |= resolver_bit(attempt->resolver);
        if (exchange->tries == 1) /* a later try may only have lost a race for a slow name */
            exchange->failed_it |= resolver_bit(attempt->resolver);
    }
    if (view->last_reply < attempt->sent)
        view->wants_check = true;
    if (attempt->source_port)
        bypass_note_timeout(attempt);
}

static void timed_out(struct timer *timer)
{
    struct exchange *exchange = CONTAINER_OF(timer, struct exchange, timer);
    struct loop *loop = exchange->farm->loop;
    struct attempt *latest = &exchange->attempts[MAX(exchange->tries, 1U) - 1];
    uint64_t waited = loop->now - exchange->started;
    if (exchange->tries == 1 && waited + LEAST_PATIENCE < patience[0] && is_waiting(exchange)) {
        if (exchange->farm->credit < HASTE_COST) {
            timer_set(loop, timer, patience[0] - waited);
            return;
        }
        exchange->farm->credit -= HASTE_COST;
    }
    if (exchange->tries > 0 && attempt_is_open(latest) && !latest->late)
        note_timeout(latest);
    latest->late = true;
    if (time_left(exchange) > LEAST_PATIENCE && try_next(exchange))
        return;
    if (time_left(exchange) > LEAST_PATIENCE && is_waiting(exchange)) {
        timer_set(loop, timer, time_left(exchange));
    } else if (!exchange->overtime && !exchange->optional && awaits_a_live_resolver(exchange)) {
        exchange->overtime = true;
        timer_set(loop, timer, OVERTIME);
    } else {
        finish(exchange, is_waiting(exchange) ? REASON_FARM_SILENT : exchange->failure,
               (struct bytes){0});
    }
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
    note_error(attempt);
    give_up_on(attempt, REASON_FARM_UNREACHABLE);
}

static void switch_to_tcp(struct attempt *attempt)
{
    struct exchange *exchange = attempt->exchange;
    attempt_close(attempt);
    attempt->id = random_u16();
    /* If no connection can be had now, the next try may fare better. */
    if (farm_connection_open(attempt)) {
        if (!exchange->was_truncated)
            exchange->started = exchange->farm->loop->now;
        exchange->was_truncated = true;
        timer_set(exchange->farm->loop, &exchange->timer,
                  MIN(TCP_PATIENCE, MAX(time_left(exchange), LEAST_PATIENCE)));
    } else {
        count(&exchange->farm->loop->counters.upstream_errors);
    }
}

static void note_reply(const struct attempt *attempt, struct bytes response)
{
    struct resolver_view *view = view_of(attempt);
    uint64_t now = attempt->exchange->farm->loop->now;
    count(&view->replies);
    atomic_store_explicit(&view->last_reply, now, memory_order_relaxed);
    if (!attempt->connection)
        view_note_reply(view, now - attempt->sent);
    observe(attempt, response);
}

void attempt_replied(struct attempt *attempt, struct bytes response, bool truncated)
{
    struct exchange *exchange = attempt->exchange;
    uint16_t flags = load16(response.data + 2);
    truncated |= (flags & FLAG_TC) != 0;
    note_reply(attempt, response);
    exchange->met_strict_pool |= !exchange->pool.pass_blocked;
    exchange->block = exchange->met_strict_pool ? (struct block){0} : block_in(response);
    if (truncated && !attempt->connection) {
        switch_to_tcp(attempt);
    } else if (truncated || !(rcode_is_answer(flags & FLAG_RCODE) || exchange->block.reason)) {
        exchange->failed_it |= resolver_bit(attempt->resolver);
        if (++view_of(attempt)->errors_in_a_row >= ERRORS_OF_A_BROKEN_RESOLVER)
            exchange->broken |= resolver_bit(attempt->resolver);
        give_up_on(attempt, block_in(response).reason ? REASON_FARM_BLOCKS : REASON_FARM_FAILED);
    } else {
        exchange->answered_by = attempt->resolver;
        exchange->authors |= resolver_bit(attempt->resolver);
        view_of(attempt)->errors_in_a_row = 0;
        finish(exchange, REASON_NONE, response);
    }
}

void farm_ask(struct farm *farm, struct exchange *exchange)
{
    exchange->farm = farm;
    exchange->pool = *plan_pool_for(farm->balancer.plan, exchange->question);
    exchange->timer = (struct timer){.expired = timed_out};
    exchange->started = farm->loop->now;
    exchange->asked = exchange->failed = exchange->broken = exchange->mute = 0;
    exchange->failure = REASON_FARM_UNREACHABLE;
    exchange->tries = 0;
    exchange->overtime = exchange->was_truncated = false;
    farm->exchange_count++;
    farm->credit += farm->credit < MAX_CREDIT;
    if (!try_next(exchange))
        timer_set(farm->loop, &exchange->timer, 0);
}

/* One resolver may have bad data cached, so others are asked; and then comes the last resort. */
bool farm_reject(struct farm *farm, struct exchange *exchange)
{
    count(&farm->loop->counters.upstream_rejected);
    count(&balancer_view(&farm->balancer, exchange->answered_by)->bogus);
    if (exchange->last_resort)
        return false;
    exchange->shunned |= exchange->authors;
    exchange->authors = 0;
    exchange->failed_it |= resolver_bit(exchange->answered_by);
    if (exchange->rejections++ == MAX_OTHER_RESOLVERS ||
        !(balancer_alive(&farm->balancer, exchange->pool.members) & ~exchange->shunned))
        farm_has_last_resort(exchange);
    return true;
}

void farm_accept(struct farm *farm, struct exchange *exchange)
{
    FOR_EACH_RESOLVER (i, exchange->failed_it & ~resolver_bit(exchange->answered_by))
        count(&balancer_view(&farm->balancer, i)->faults);
    exchange->failed_it = 0;
}

bool farm_has_last_resort(struct exchange *exchange)
{
    if (!exchange->shunned)
        return false;
    exchange->last_resort = true;
    exchange->shunned = 0;
    return true;
}

void farm_flush(struct farm *farm)
{
    if (farm->filling_set)
        channels_send(farm);
}
