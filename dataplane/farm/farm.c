#include "dataplane/farm/farm.h"

#include "dataplane/base/random.h"
#include "dataplane/farm/edns_fallback.h"
#include "dataplane/farm/sockets.h"
#include "dataplane/farm/tries.h"
#include "validator/response/options.h"

#define TCP_PATIENCE (1500 * MILLISECOND)

enum {
    MAX_OTHER_RESOLVERS = 2, /* that are asked after a bad response */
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

static void switch_to_tcp(struct attempt *attempt)
{
    struct exchange *exchange = exchange_of(attempt);
    try_close(attempt);
    attempt->id = random_u16();
    /* If no connection can be had now, the next try may fare better. */
    int error = tcp_query_open(&exchange->farm->tcp, &try_of(attempt)->tcp, attempt);
    if (!error) {
        if (!exchange->was_truncated)
            exchange->started = exchange->farm->loop->now;
        exchange->was_truncated = true;
        timer_set(exchange->farm->loop, &exchange->timer,
                  MIN(TCP_PATIENCE, MAX(tries_time_left(exchange), LEAST_PATIENCE)));
    } else if (socket_error_is_local(error)) {
        try_dropped(attempt);
    } else {
        count(&exchange->farm->loop->counters.upstream_errors);
        try_end(attempt);
    }
}

/* Like the switch to TCP, this uses up no try. */
static void ask_again(struct attempt *attempt)
{
    try_close(attempt);
    attempt->id = random_u16();
    int error = try_open_udp(attempt);
    if (error)
        try_broke(attempt, error);
}

/* RFC 7871 7.1.3. False if it does not apply. */
static bool leave_subnet_out(struct attempt *attempt, struct bytes response)
{
    if (!attempt->subnet || ((load16(response.data + 2) & FLAG_RCODE) != RCODE_REFUSED &&
                             !response_may_object_to_edns(response)))
        return false;
    exchange_of(attempt)->refuse_subnet |= resolver_bit(attempt->resolver);
    attempt->subnet = NULL;
    ask_again(attempt);
    return true;
}

/* This is not remembered beyond the question, so no
 * reply can take EDNS away from other names. False if it does not apply. */
static bool switch_edns_off(struct attempt *attempt, struct bytes response)
{
    struct exchange *exchange = exchange_of(attempt);
    if (attempt->without_edns || !response_may_object_to_edns(response) ||
        !edns_fallback_is_allowed(exchange->farm->policy, exchange->question))
        return false;
    count(&exchange->farm->loop->counters.upstream_without_edns);
    exchange->lack_edns |= resolver_bit(attempt->resolver);
    attempt->without_edns = true;
    ask_again(attempt);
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
    if (leave_subnet_out(attempt, response) || switch_edns_off(attempt, response))
        return;
    note_error_rcode(attempt);
    attempt->stats->wants_check = true;
    attempt->refused = true;
    attempt_set_outstanding(attempt, false);
    if (attempt->over_tcp) /* which no forger off the path can write to */
        try_close(attempt);
    exchange->failed |= resolver_bit(attempt->resolver);
    exchange->broken |= resolver_bit(attempt->resolver);
    tries_note_failure(exchange, REASON_FARM_FAILED);
    tries_move_on(exchange);
}

/* What a resolver says without the subnet is no word on other subnets. That holds too where an
 * alias has led to a zone that takes the subnets of the other family only. */
static uint8_t scope_without_subnet(const struct exchange *exchange)
{
    const struct client_identity *client = exchange->client;
    if (!exchange->subnet.family && client && client->subnet.length > 0 &&
        plan_subnet_zone(exchange->farm->balancer.plan, exchange->question))
        return (uint8_t)prefix_native_length(&client->subnet);
    return exchange->subnet.length;
}

static void take_response(struct attempt *attempt, struct bytes response)
{
    struct exchange *exchange = exchange_of(attempt);
    struct resolver_stats *stats = attempt->stats;
    exchange->answered_by = attempt->resolver;
    exchange->authors |= resolver_bit(attempt->resolver);
    exchange->scope = scope_without_subnet(exchange);
    if (attempt->subnet)
        response_subnet_scope(response, attempt->subnet, &exchange->scope);
    exchange->unechoed =
        attempt->subnet && !response_has_subnet(response) ? attempt->subnet->length : 0;
    stats->errors_in_a_row = 0;
    if (exchange->block.reason || response_is_answer(response))
        resolver_stats_note_answer(stats, exchange->question);
    else
        count(&stats->unanswered);
    uint8_t trimmed[EDNS_FALLBACK_TRIMMED_SIZE];
    if (attempt->without_edns)
        response =
            edns_fallback_trim(exchange->farm->policy, exchange->question, response, trimmed);
    tries_finish(exchange, REASON_NONE, response);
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
    } else if (!leave_subnet_out(attempt, response) && !switch_edns_off(attempt, response)) {
        note_error_rcode(attempt);
        try_give_up(attempt, block_in(response).reason ? REASON_FARM_BLOCKS : REASON_FARM_FAILED);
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
                  .broke = try_broke,
                  .dropped = try_dropped},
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
    exchange->subnet =
        exchange->client
            ? identity_subnet_option(exchange->client, farm->balancer.plan, exchange->question)
            : (struct subnet_option){0};
    exchange->started = farm->loop->now;
    exchange->asked = exchange->failed = exchange->broken = exchange->mute = 0;
    exchange->lack_edns = exchange->refuse_subnet = 0;
    exchange->failure = REASON_FARM_UNREACHABLE;
    exchange->try_count = 0;
    exchange->overtime = exchange->was_truncated = exchange->doubted_refusal = false;
    farm->exchange_count++;
    farm->credit += farm->credit < MAX_CREDIT;
    tries_start(exchange);
}

void farm_cancel(struct exchange *exchange)
{
    tries_cancel(exchange);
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
