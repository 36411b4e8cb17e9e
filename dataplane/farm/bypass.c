/* UDP to the farm through the DPDK port. Each query has a random source port to itself. */
#include <stdlib.h>

#include "dataplane/base/random.h"
#include "dataplane/farm/attempt.h"

/* Replies may never reach the port: a route may be asymmetric, or a firewall in the way. After so
 * many time-outs in a row, sockets take over, and the port is tried only now and then. */
#define MISSES 3
#define PROBE_INTERVAL (10 * SECOND)

enum {
    PORT_DRAWS = 4,
};

bool farm_use_bypass(struct farm *farm, struct bypass *bypass)
{
    bypass->attempts = calloc(bypass->port_count, sizeof(struct attempt *));
    farm->bypass = bypass->attempts ? bypass : NULL;
    return farm->bypass != NULL;
}

static size_t slot_of(const struct bypass *bypass, uint16_t port)
{
    return (size_t)(port - bypass->first_port) / bypass->port_step;
}

static bool is_worth_trying(struct bypass *bypass, unsigned resolver, uint64_t now)
{
    if (bypass->misses[resolver] < MISSES)
        return true;
    if (now < bypass->next_probe[resolver])
        return false;
    bypass->next_probe[resolver] = now + PROBE_INTERVAL;
    return true;
}

bool bypass_open(struct attempt *attempt)
{
    struct farm *farm = attempt->exchange->farm;
    struct bypass *bypass = farm->bypass;
    if (!bypass || !is_worth_trying(bypass, attempt->resolver, farm->loop->now))
        return false;
    for (unsigned draw = 0; draw < PORT_DRAWS; draw++) {
        size_t slot = ((uint32_t)random_u16() << 16 | random_u16()) % bypass->port_count;
        uint16_t port = (uint16_t)(bypass->first_port + slot * bypass->port_step);
        if (bypass->attempts[slot])
            continue;
        uint8_t query[QUERY_MAX_SIZE];
        struct bytes message = {query, attempt_write_query(attempt, query)};
        if (!bypass->send(bypass, attempt->resolver, port, message))
            return false;
        attempt_note_sent(attempt, message);
        count(&farm->loop->counters.upstream_port);
        bypass->attempts[slot] = attempt;
        attempt->source_port = port;
        return true;
    }
    return false;
}

void bypass_close(struct attempt *attempt)
{
    struct bypass *bypass = attempt->exchange->farm->bypass;
    bypass->attempts[slot_of(bypass, attempt->source_port)] = NULL;
    attempt->source_port = 0;
}

void bypass_note_timeout(const struct attempt *attempt)
{
    const struct farm *farm = attempt->exchange->farm;
    if (farm->bypass->last_reply[attempt->resolver] >= attempt->sent)
        return; /* the way works, and this one was merely lost */
    if (farm->bypass->misses[attempt->resolver] < MISSES)
        farm->bypass->misses[attempt->resolver]++;
    farm->bypass->next_probe[attempt->resolver] = farm->loop->now + PROBE_INTERVAL;
}

void farm_take_bypassed(struct farm *farm, unsigned resolver, uint16_t port, struct bytes response)
{
    struct bypass *bypass = farm->bypass;
    size_t slot = slot_of(bypass, port);
    struct attempt *attempt = slot < bypass->port_count ? bypass->attempts[slot] : NULL;
    bool is_ours = attempt && attempt->source_port == port && attempt->resolver == resolver;
    bool answered = is_ours && attempt_is_answered_by(attempt, response);
    if (!answered && !(is_ours && attempt_is_refused_by(attempt, response))) {
        count(&farm->loop->counters.upstream_mismatches);
        return;
    }
    bypass->misses[resolver] = 0;
    bypass->last_reply[resolver] = farm->loop->now;
    if (answered)
        attempt_replied(attempt, response, false);
    else
        attempt_refused(attempt, response);
}
