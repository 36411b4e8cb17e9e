#include "dataplane/farm/farm.h"

#include "dataplane/base/random.h"
#include "dataplane/farm/edns_fallback.h"
#include "dataplane/farm/sockets.h"
#include "validator/base/util.h"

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
#define OVERTIME (2 * SECOND)             /* if it is the name that is slow, not the resolver */
#define REFUSAL_GRACE (600 * MILLISECOND) /* for the true answer, after the last bare error */

enum {
    MAX_OTHER_RESOLVERS = 2, /* that are asked after a bad response */
    /* Error rcodes or time-outs in a row, as from one that has lost its uplink. */
    ERRORS_OF_A_BROKEN_RESOLVER = 10,
    /* Early second tries would double the load on a farm that is slow from overload. So each
     * question earns a credit, up to a limit, and such a try costs several. */
    HASTE_COST = 5,
    MAX_CREDIT = 500 * HASTE_COST,
};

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

static struct exchange_try *try_of(const struct attempt *attempt)
{
    return CONTAINER_OF(attempt, struct exchange_try, attempt);
}

static struct exchange *exchange_of(const struct attempt *attempt)
{
    return try_of(attempt)->exchange;
}

static bool is_open(const struct attempt *attempt)
{
    const struct exchange_try *made = try_of(attempt);
    return made->udp.socket || made->tcp || made->bypass_port;
}

/* Returns 0, or an errno. */
static int open_udp(struct attempt *attempt)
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

static void close_attempt(struct attempt *attempt)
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

/* Closes it for good. */
static void end_attempt(struct attempt *attempt)
{
    close_attempt(attempt);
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

void farm_cancel(struct exchange *exchange)
{
    if (!exchange->farm)
        return;
    for (unsigned i = 0; i < exchange->try_count; i++)
        end_attempt(&exchange->tries[i].attempt);
    timer_cancel(exchange->farm->loop, &exchange->timer);
    exchange->farm->exchange_count--;
    exchange->farm = NULL;
}

static void finish(struct exchange *exchange, enum reason reason, struct bytes response)
{
    farm_cancel(exchange);
    exchange->done(exchange, reason, response);
}

/* The failure that says most stands. */
static void note_failure(struct exchange *exchange, enum reason reason)
{
    if (exchange->failure == REASON_FARM_UNREACHABLE || reason == REASON_FARM_BLOCKS ||
        (exchange->failure == REASON_OVERLOADED && reason != REASON_FARM_UNREACHABLE))
        exchange->failure = reason;
}

static void rule_out(struct attempt *attempt, enum reason reason)
{
    end_attempt(attempt);
    exchange_of(attempt)->failed |= resolver_bit(attempt->resolver);
    note_failure(exchange_of(attempt), reason);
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
static void on_dropped(struct attempt *attempt)
{
    count(&exchange_of(attempt)->farm->loop->counters.upstream_local_errors);
    end_attempt(attempt);
    note_failure(exchange_of(attempt), REASON_OVERLOADED);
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
    const struct exchange *exchange = exchange_of(attempt);
    if (exchange->try_count == EXCHANGE_TRIES)
        return MAX(time_left(exchange), LEAST_PATIENCE);
    uint64_t measured = resolver_stats_timeout(attempt->stats);
    uint64_t fixed = patience[exchange->try_count - 1];
    return MIN(exchange->try_count == 1 && others ? measured : MAX(measured, fixed),
               MAX(time_left(exchange), LEAST_PATIENCE));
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
        .attempt.address = farm_address(farm, resolver),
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
        int error = exchange->try_count == 1 && open_bypass(attempt) ? 0 : open_udp(attempt);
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
static void move_on(struct exchange *exchange)
{
    if (try_next(exchange) || is_waiting(exchange))
        return;
    resolver_set doubted = refusers_in_doubt(exchange);
    if (!doubted) {
        finish(exchange, exchange->failure, (struct bytes){0});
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
    timer_set(exchange->farm->loop, &exchange->timer, MIN(REFUSAL_GRACE, time_left(exchange)));
}

static void give_up_on(struct attempt *attempt, enum reason reason)
{
    rule_out(attempt, reason);
    move_on(exchange_of(attempt));
}

static void on_broke(struct attempt *attempt, int error)
{
    give_up_on(attempt, note_error(attempt, error));
}

static void switch_to_tcp(struct attempt *attempt)
{
    struct exchange *exchange = exchange_of(attempt);
    close_attempt(attempt);
    attempt->id = random_u16();
    /* If no connection can be had now, the next try may fare better. */
    int error = tcp_query_open(&exchange->farm->tcp, &try_of(attempt)->tcp, attempt);
    if (!error) {
        if (!exchange->was_truncated)
            exchange->started = exchange->farm->loop->now;
        exchange->was_truncated = true;
        timer_set(exchange->farm->loop, &exchange->timer,
                  MIN(TCP_PATIENCE, MAX(time_left(exchange), LEAST_PATIENCE)));
    } else if (socket_error_is_local(error)) {
        on_dropped(attempt);
    } else {
        count(&exchange->farm->loop->counters.upstream_errors);
    }
}

/* Like the switch to TCP, this uses up no try. It is not remembered beyond the question, so no
 * reply can take EDNS away from other names. False if it does not apply. */
static bool switch_edns_off(struct attempt *attempt, struct bytes response)
{
    struct exchange *exchange = exchange_of(attempt);
    if (attempt->without_edns || !response_may_object_to_edns(response) ||
        !edns_fallback_is_allowed(exchange->farm->policy, exchange->question))
        return false;
    count(&exchange->farm->loop->counters.upstream_without_edns);
    exchange->lack_edns |= resolver_bit(attempt->resolver);
    close_attempt(attempt);
    attempt->id = random_u16();
    attempt->without_edns = true;
    int error = open_udp(attempt);
    if (error)
        on_broke(attempt, error);
    return true;
}

static void note_error_rcode(const struct attempt *attempt)
{
    struct resolver_stats *stats = attempt->stats;
    count(&stats->unanswered);
    exchange_of(attempt)->failed_it |= resolver_bit(attempt->resolver);
    if (++stats->errors_in_a_row >= ERRORS_OF_A_BROKEN_RESOLVER)
        exchange_of(attempt)->broken |= resolver_bit(attempt->resolver);
}

/* With no question, the error is about the resolver and not the name, so a backup may be asked. */
static void on_refused(struct attempt *attempt, struct bytes response)
{
    struct exchange *exchange = exchange_of(attempt);
    if (switch_edns_off(attempt, response))
        return;
    note_error_rcode(attempt);
    attempt->stats->wants_check = true;
    attempt->refused = true;
    attempt_set_outstanding(attempt, false);
    if (attempt->over_tcp) /* which no forger off the path can write to */
        close_attempt(attempt);
    exchange->failed |= resolver_bit(attempt->resolver);
    exchange->broken |= resolver_bit(attempt->resolver);
    note_failure(exchange, REASON_FARM_FAILED);
    move_on(exchange);
}

static void take_response(struct attempt *attempt, struct bytes response)
{
    struct exchange *exchange = exchange_of(attempt);
    struct resolver_stats *stats = attempt->stats;
    exchange->answered_by = attempt->resolver;
    exchange->authors |= resolver_bit(attempt->resolver);
    stats->errors_in_a_row = 0;
    if (exchange->block.reason || response_is_answer(response))
        resolver_stats_note_answer(stats, exchange->question);
    else
        count(&stats->unanswered);
    uint8_t trimmed[EDNS_FALLBACK_TRIMMED_SIZE];
    if (attempt->without_edns)
        response =
            edns_fallback_trim(exchange->farm->policy, exchange->question, response, trimmed);
    finish(exchange, REASON_NONE, response);
}

static void on_replied(struct attempt *attempt, struct bytes response, bool truncated)
{
    struct exchange *exchange = exchange_of(attempt);
    uint16_t flags = load16(response.data + 2);
    truncated |= (flags & FLAG_TC) != 0;
    exchange->met_strict_pool |= !exchange->pool.pass_blocked;
    exchange->block = exchange->met_strict_pool ? (struct block){0} : block_in(response);
    if (truncated && !attempt->over_tcp) {
        switch_to_tcp(attempt);
    } else if (!truncated && (rcode_is_answer(flags & FLAG_RCODE) || exchange->block.reason)) {
        take_response(attempt, response);
    } else if (!switch_edns_off(attempt, response)) {
        note_error_rcode(attempt);
        give_up_on(attempt, block_in(response).reason ? REASON_FARM_BLOCKS : REASON_FARM_FAILED);
    }
}

void farm_init(struct farm *farm, struct loop *loop, unsigned thread, struct observer *observer)
{
    *farm = (struct farm){
        .loop = loop,
        .balancer.thread = thread,
        .credit = MAX_CREDIT,
        .owner = {.loop = loop,
                  .observer = observer,
                  .replied = on_replied,
                  .refused = on_refused,
                  .broke = on_broke,
                  .dropped = on_dropped},
        .tcp.loop = loop,
        .udp.loop = loop,
    };
}

void farm_configure(struct farm *farm, const struct settings *settings, const struct roster *roster)
{
    for (size_t i = 0; farm->bypass && i < roster->count; i++)
        if (i >= farm->balancer.roster.count ||
            roster->resolvers[i] != farm->balancer.roster.resolvers[i])
            bypass_forget(farm->bypass, (unsigned)i);
    farm->balancer.plan = &settings->plan;
    farm->balancer.roster = *roster;
    farm->policy = &settings->policy;
    farm->owner.edns_size = (uint16_t)settings->edns_size;
}

bool farm_use_bypass(struct farm *farm, struct bypass *bypass)
{
    farm->bypass = bypass_init(bypass, farm->loop) ? bypass : NULL;
    return farm->bypass != NULL;
}

void farm_receive_bypassed(struct farm *farm, unsigned resolver, uint16_t port,
                           struct bytes response)
{
    bypass_receive(farm->bypass, resolver, port, response);
}

void farm_ask(struct farm *farm, struct exchange *exchange)
{
    exchange->farm = farm;
    exchange->pool = *plan_pool_for(farm->balancer.plan, exchange->question);
    exchange->timer = (struct timer){.expired = timed_out};
    exchange->started = farm->loop->now;
    exchange->asked = exchange->failed = exchange->broken = exchange->mute = 0;
    exchange->lack_edns = 0;
    exchange->failure = REASON_FARM_UNREACHABLE;
    exchange->try_count = 0;
    exchange->overtime = exchange->was_truncated = exchange->doubted_refusal = false;
    farm->exchange_count++;
    farm->credit += farm->credit < MAX_CREDIT;
    if (!try_next(exchange))
        timer_set(farm->loop, &exchange->timer, 0);
}

/* One resolver may have bad data cached, so others are asked; and then comes the last resort. */
bool farm_reject(struct farm *farm, struct exchange *exchange)
{
    count(&farm->loop->counters.upstream_rejected);
    count(&balancer_stats(&farm->balancer, exchange->answered_by)->bogus);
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
        count(&balancer_stats(&farm->balancer, i)->faults);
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
    if (farm->udp.filling_set)
        udp_transport_flush(&farm->udp);
}
