#include "dataplane/base/random.h"
#include "dataplane/farm/attempt.h"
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
    farm->policy = &settings->policy;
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

static bool is_awaited(const struct attempt *attempt)
{
    return attempt_is_open(attempt) && !attempt->refused;
}

static bool is_waiting(const struct exchange *exchange)
{
    for (unsigned i = 0; i < exchange->tries; i++)
        if (is_awaited(&exchange->attempts[i]))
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

/* The failure that says most stands. */
static void note_failure(struct exchange *exchange, enum reason reason)
{
    if (exchange->failure == REASON_FARM_UNREACHABLE || reason == REASON_FARM_BLOCKS ||
        (exchange->failure == REASON_OVERLOADED && reason != REASON_FARM_UNREACHABLE))
        exchange->failure = reason;
}

static void rule_out(struct attempt *attempt, enum reason reason)
{
    attempt_end(attempt);
    attempt->exchange->failed |= resolver_bit(attempt->resolver);
    note_failure(attempt->exchange, reason);
}

/* Returns the reason to fail with. A shortage on this host is no fault of the resolver. */
static enum reason note_error(struct attempt *attempt, int error)
{
    struct counters *counters = &attempt->exchange->farm->loop->counters;
    if (socket_error_is_local(error)) {
        count(&counters->upstream_local_errors);
        return REASON_OVERLOADED;
    }
    count(&counters->upstream_errors);
    count(&attempt_view(attempt)->errors);
    if (!attempt->connection) {
        attempt->exchange->broken |= resolver_bit(attempt->resolver);
        attempt_view(attempt)->wants_check = true;
    }
    return REASON_FARM_UNREACHABLE;
}

void attempt_dropped(struct attempt *attempt)
{
    count(&attempt->exchange->farm->loop->counters.upstream_local_errors);
    attempt_end(attempt);
    note_failure(attempt->exchange, REASON_OVERLOADED);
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
    uint64_t measured = view_patience(attempt_view(attempt));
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
        attempt->without_edns = (exchange->lack_edns & resolver_bit(attempt->resolver)) != 0;
        /* Later tries take a socket, which hears of ICMP errors and needs nothing of the port. */
        int error = exchange->tries == 1 && bypass_open(attempt) ? 0 : channel_join(attempt);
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
    for (unsigned i = 0; i < exchange->tries; i++) {
        const struct attempt *attempt = &exchange->attempts[i];
        uint64_t checked = exchange->farm->balancer.roster.resolvers[attempt->resolver]->last_check;
        if (is_awaited(attempt) &&
            MAX(attempt_view(attempt)->last_reply, checked) > exchange->started + SECOND)
            return true;
    }
    return false;
}

static void note_timeout(const struct attempt *attempt)
{
    struct exchange *exchange = attempt->exchange;
    struct resolver_view *view = attempt_view(attempt);
    count(&exchange->farm->loop->counters.upstream_timeouts);
    count(&view->timeouts);
    count(&view->unanswered);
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
    if (exchange->tries > 0 && is_awaited(latest) && !latest->late)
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

/* The resolvers whose true answer may yet follow a bare error. One that gives its health checks the
 * same has none to give. */
static resolver_set refusers_in_doubt(const struct exchange *exchange)
{
    resolver_set found = 0;
    for (unsigned i = 0; i < exchange->tries; i++) {
        const struct attempt *attempt = &exchange->attempts[i];
        if (attempt->refused && attempt_is_open(attempt) &&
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
    move_on(attempt->exchange);
}

void attempt_broke(struct attempt *attempt, int error)
{
    give_up_on(attempt, note_error(attempt, error));
}

static void switch_to_tcp(struct attempt *attempt)
{
    struct exchange *exchange = attempt->exchange;
    attempt_close(attempt);
    attempt->id = random_u16();
    /* If no connection can be had now, the next try may fare better. */
    int error = farm_connection_open(attempt);
    if (!error) {
        if (!exchange->was_truncated)
            exchange->started = exchange->farm->loop->now;
        exchange->was_truncated = true;
        timer_set(exchange->farm->loop, &exchange->timer,
                  MIN(TCP_PATIENCE, MAX(time_left(exchange), LEAST_PATIENCE)));
    } else if (socket_error_is_local(error)) {
        attempt_dropped(attempt);
    } else {
        count(&exchange->farm->loop->counters.upstream_errors);
    }
}

/* Like the switch to TCP, this uses up no try. It is not remembered beyond the question, so no
 * reply can take EDNS away from other names. False if it does not apply. */
static bool switch_edns_off(struct attempt *attempt, struct bytes response)
{
    struct exchange *exchange = attempt->exchange;
    if (attempt->without_edns || !response_may_object_to_edns(response) ||
        !edns_fallback_is_allowed(exchange->farm->policy, exchange->question))
        return false;
    count(&exchange->farm->loop->counters.upstream_without_edns);
    exchange->lack_edns |= resolver_bit(attempt->resolver);
    attempt_close(attempt);
    attempt->id = random_u16();
    attempt->without_edns = true;
    int error = channel_join(attempt);
    if (error)
        attempt_broke(attempt, error);
    return true;
}

static void note_error_rcode(const struct attempt *attempt)
{
    struct resolver_view *view = attempt_view(attempt);
    count(&view->unanswered);
    attempt->exchange->failed_it |= resolver_bit(attempt->resolver);
    if (++view->errors_in_a_row >= ERRORS_OF_A_BROKEN_RESOLVER)
        attempt->exchange->broken |= resolver_bit(attempt->resolver);
}

/* With no question, the error is about the resolver and not the name, so a backup may be asked. */
void attempt_refused(struct attempt *attempt, struct bytes response)
{
    struct exchange *exchange = attempt->exchange;
    attempt_note_reply(attempt, response);
    if (switch_edns_off(attempt, response))
        return;
    note_error_rcode(attempt);
    attempt_view(attempt)->wants_check = true;
    attempt->refused = true;
    attempt_set_outstanding(attempt, false);
    if (attempt->connection) /* which no forger off the path can write to */
        attempt_close(attempt);
    exchange->failed |= resolver_bit(attempt->resolver);
    exchange->broken |= resolver_bit(attempt->resolver);
    note_failure(exchange, REASON_FARM_FAILED);
    move_on(exchange);
}

static void take_response(struct attempt *attempt, struct bytes response)
{
    struct exchange *exchange = attempt->exchange;
    struct resolver_view *view = attempt_view(attempt);
    exchange->answered_by = attempt->resolver;
    exchange->authors |= resolver_bit(attempt->resolver);
    view->errors_in_a_row = 0;
    if (exchange->block.reason || response_is_answer(response))
        view_note_answer(view, exchange->question);
    else
        count(&view->unanswered);
    uint8_t trimmed[EDNS_FALLBACK_TRIMMED_SIZE];
    if (attempt->without_edns)
        response =
            edns_fallback_trim(exchange->farm->policy, exchange->question, response, trimmed);
    finish(exchange, REASON_NONE, response);
}

void attempt_replied(struct attempt *attempt, struct bytes response, bool truncated)
{
    struct exchange *exchange = attempt->exchange;
    uint16_t flags = load16(response.data + 2);
    truncated |= (flags & FLAG_TC) != 0;
    attempt->refused = false;
    attempt_note_reply(attempt, response);
    exchange->met_strict_pool |= !exchange->pool.pass_blocked;
    exchange->block = exchange->met_strict_pool ? (struct block){0} : block_in(response);
    if (truncated && !attempt->connection) {
        switch_to_tcp(attempt);
    } else if (!truncated && (rcode_is_answer(flags & FLAG_RCODE) || exchange->block.reason)) {
        take_response(attempt, response);
    } else if (!switch_edns_off(attempt, response)) {
        note_error_rcode(attempt);
        give_up_on(attempt, block_in(response).reason ? REASON_FARM_BLOCKS : REASON_FARM_FAILED);
    }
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
    exchange->tries = 0;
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
