#include "dataplane/farm/bypass.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "dataplane/base/random.h"

/* Replies may never reach the port: a route may be asymmetric, or a firewall in the way. After so
 * many time-outs in a row, sockets take over, and the port is tried only now and then. */
#define MISSES 3
#define PROBE_INTERVAL (10 * SECOND)

enum {
    PORT_DRAWS = 4,
};

/* For each source port, its holder plus one, or 0. Ports belong to the whole process. */
static _Atomic uint8_t holders[UINT16_MAX + 1];

bool bypass_init(struct bypass *bypass, struct loop *loop)
{
    bypass->loop = loop;
    bypass->attempts = calloc(bypass->port_count, sizeof(struct attempt *));
    return bypass->attempts != NULL;
}

void bypass_forget(struct bypass *bypass, unsigned resolver)
{
    bypass->misses[resolver] = 0;
}

int bypass_holder_of(uint16_t port)
{
    return holders[port] - 1;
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

uint16_t bypass_open(struct bypass *bypass, struct attempt *attempt)
{
    if (!is_worth_trying(bypass, attempt->resolver, bypass->loop->now))
        return 0;
    for (unsigned draw = 0; draw < PORT_DRAWS; draw++) {
        size_t slot = ((uint32_t)random_u16() << 16 | random_u16()) % bypass->port_count;
        uint16_t port = (uint16_t)(bypass->first_port + slot);
        if (!atomic_compare_exchange_strong(&holders[port], &(uint8_t){0}, bypass->holder + 1))
            continue;
        struct query_packet packet;
        attempt_write_query(attempt, &packet);
        if (!bypass->send(bypass, attempt->resolver, port,
                          (struct bytes){packet.bytes, packet.size})) {
            bypass_close(bypass, port);
            return 0;
        }
        attempt_note_sent(attempt, &packet);
        count(&bypass->loop->counters.upstream_port);
        bypass->attempts[slot] = attempt;
        return port;
    }
    return 0;
}

void bypass_close(struct bypass *bypass, uint16_t port)
{
    bypass->attempts[port - bypass->first_port] = NULL;
    atomic_store_explicit(&holders[port], 0, memory_order_release);
}

void bypass_note_timeout(struct bypass *bypass, const struct attempt *attempt)
{
    if (bypass->last_reply[attempt->resolver] >= attempt->sent)
        return; /* the way works, and this one was merely lost */
    if (bypass->misses[attempt->resolver] < MISSES)
        bypass->misses[attempt->resolver]++;
    bypass->next_probe[attempt->resolver] = bypass->loop->now + PROBE_INTERVAL;
}

void bypass_receive(struct bypass *bypass, unsigned resolver, uint16_t port, struct bytes response)
{
    size_t slot = (size_t)(port - bypass->first_port);
    struct attempt *attempt = slot < bypass->port_count ? bypass->attempts[slot] : NULL;
    bool is_ours = attempt && attempt->resolver == resolver;
    bool answered = is_ours && attempt_is_answered_by(attempt, response);
    if (!answered && !(is_ours && attempt_is_refused_by(attempt, response))) {
        count(&bypass->loop->counters.upstream_mismatches);
        return;
    }
    bypass->misses[resolver] = 0;
    bypass->last_reply[resolver] = bypass->loop->now;
    if (answered)
        attempt_replied(attempt, response, false);
    else
        attempt_refused(attempt, response);
}
