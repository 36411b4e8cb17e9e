#include "dataplane/port/uplink.h"

#include <rte_mbuf.h>
#include <sys/eventfd.h>

#include "dataplane/port/frame.h"
#include "dataplane/port/hops.h"
#include "dataplane/port/inbox.h"
#include "validator/base/util.h"

static const struct settings *settings_of(const struct uplink *uplink)
{
    return uplink->lane->engine->settings;
}

static bool is_listened_on(const struct address_list *listen, uint16_t port)
{
    for (size_t i = 0; i < listen->count; i++)
        if (listen->items[i].port == port)
            return true;
    return false;
}

static bool send_query(struct bypass *bypass, unsigned resolver, uint16_t source_port,
                       struct bytes query)
{
    struct uplink *uplink = CONTAINER_OF(bypass, struct uplink, bypass);
    const struct settings *settings = settings_of(uplink);
    const struct port *port = uplink->lane->port;
    const struct hops *hops = port->hops;
    if (!hops || !hops->to[resolver].usable ||
        !address_equal(&hops->to[resolver].resolver, &settings->upstream.items[resolver]) ||
        is_listened_on(&settings->listen, source_port))
        return false;
    struct client path = {
        .peer = settings->upstream.items[resolver],
        .local = {.ip = hops->to[resolver].source, .port = source_port},
    };
    /* A reply in fragments, or too long for a buffer, would be lost. */
    if (settings->edns_size > frame_payload_limit(&path, MIN(port->mtu, ETHERMTU)))
        return false;
    memcpy(path.ethernet.peer, hops->to[resolver].mac, ETH_ALEN);
    memcpy(path.ethernet.local, port->mac, ETH_ALEN);
    return lane_send(uplink->lane, &path, query);
}

/* The resolver that a datagram is a reply from, or -1. */
static int sender_of(const struct uplink *uplink, const struct client *from)
{
    const struct address_list *farm = &settings_of(uplink)->upstream;
    const struct port *port = uplink->lane->port;
    const struct hops *hops = port->hops;
    if (!hops || (uint16_t)(from->local.port - port->first_source_port) >= port->source_port_count)
        return -1;
    for (size_t i = 0; i < farm->count; i++)
        if (address_equal(&farm->items[i], &from->peer) && hops->to[i].usable &&
            ip_equal(&hops->to[i].source, &from->local.ip))
            return (int)i;
    return -1;
}

static void deliver(struct uplink *uplink, struct rte_mbuf *buffer)
{
    struct engine *engine = uplink->lane->engine;
    struct client from = {0};
    struct bytes response;
    enum frame_kind kind =
        frame_parse(rte_pktmbuf_mtod(buffer, uint8_t *), buffer->data_len, NULL, &from, &response);
    int resolver = kind == FRAME_QUERY ? sender_of(uplink, &from) : -1;
    if (resolver >= 0)
        farm_take_bypassed(&engine->farm, (unsigned)resolver, from.local.port, response);
    else
        count(&engine->loop.counters.upstream_mismatches);
    rte_pktmbuf_free(buffer);
}

bool uplink_claim(struct uplink *uplink, struct rte_mbuf *buffer, const struct client *from)
{
    if (sender_of(uplink, from) < 0)
        return false;
    const struct port *port = uplink->lane->port;
    struct counters *counters = &uplink->lane->engine->loop.counters;
    struct inbox *owner =
        port->queues[(from->local.port - port->first_source_port) % uplink->bypass.port_step].inbox;
    if (owner == uplink->inbox) {
        deliver(uplink, buffer);
    } else if (inbox_post(owner, buffer)) {
        count(&counters->frames_handed_over);
    } else {
        count(&counters->drop_inbox_full);
        rte_pktmbuf_free(buffer);
    }
    return true;
}

size_t uplink_poll(struct uplink *uplink)
{
    struct rte_mbuf *burst[LANE_BURST];
    uint16_t taken = inbox_take(uplink->inbox, burst, LANE_BURST);
    for (uint16_t i = 0; i < taken; i++)
        deliver(uplink, burst[i]);
    return taken;
}

static void bell_rung(struct watch *watch, uint32_t events)
{
    (void)events;
    eventfd_t rings;
    eventfd_read(watch->fd, &rings);
}

bool uplink_init(struct uplink *uplink, struct lane *lane, unsigned number, unsigned owners)
{
    const struct port *port = lane->port;
    *uplink = (struct uplink){
        .bypass =
            {
                .send = send_query,
                .first_port = (uint16_t)(port->first_source_port + number),
                .port_step = (uint16_t)owners,
                .port_count = (uint16_t)(port->source_port_count / owners),
            },
        .lane = lane,
        .inbox = lane->queue.inbox,
        .bell = {.fd = lane->queue.inbox->bell, .ready = bell_rung},
    };
    return loop_watch(&lane->engine->loop, &uplink->bell, EPOLLIN) &&
           (port->source_port_count == 0 || farm_use_bypass(&lane->engine->farm, &uplink->bypass));
}

void uplink_close(struct uplink *uplink)
{
    free(uplink->bypass.attempts);
}
