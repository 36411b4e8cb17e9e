#include "dataplane/port/upstream.h"

#include <rte_mbuf.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "dataplane/port/frame.h"
#include "dataplane/port/inbox.h"
#include "dataplane/port/next_hops.h"
#include "validator/base/util.h"

static const struct settings *settings_of(const struct port_upstream *upstream)
{
    return upstream->context->settings;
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
    struct port_upstream *upstream = CONTAINER_OF(bypass, struct port_upstream, bypass);
    const struct settings *settings = settings_of(upstream);
    const struct port *port = upstream->port;
    const struct next_hops *next_hops = port->next_hops;
    if (!next_hops || !next_hops->to[resolver].usable ||
        !address_equal(&next_hops->to[resolver].resolver, &settings->upstream.items[resolver]) ||
        is_listened_on(&settings->listen, source_port))
        return false;
    struct return_path path = {
        .peer = settings->upstream.items[resolver],
        .local = {.ip = next_hops->to[resolver].source, .port = source_port},
    };
    /* A reply in fragments, or too long for a buffer, would be lost. */
    if (settings->edns_size > frame_payload_limit(&path, MIN(port->mtu, ETHERMTU)))
        return false;
    memcpy(path.ethernet.peer, next_hops->to[resolver].mac, ETH_ALEN);
    memcpy(path.ethernet.local, port->mac, ETH_ALEN);
    return tx_batch_add_datagram(upstream->tx, &path, query);
}

/* The resolver that a datagram is a reply from, or -1. */
static int sender_of(const struct port_upstream *upstream, const struct return_path *from)
{
    const struct address_list *farm = &settings_of(upstream)->upstream;
    const struct port *port = upstream->port;
    const struct next_hops *next_hops = port->next_hops;
    if (!next_hops ||
        (uint16_t)(from->local.port - port->first_source_port) >= port->source_port_count)
        return -1;
    for (size_t i = 0; i < farm->count; i++)
        if (address_equal(&farm->items[i], &from->peer) && next_hops->to[i].usable &&
            ip_equal(&next_hops->to[i].source, &from->local.ip))
            return (int)i;
    return -1;
}

static void deliver(struct port_upstream *upstream, struct rte_mbuf *buffer)
{
    struct return_path from = {0};
    struct bytes response;
    enum frame_kind kind =
        frame_parse(rte_pktmbuf_mtod(buffer, uint8_t *), buffer->data_len, NULL, &from, &response);
    int resolver = kind == FRAME_QUERY ? sender_of(upstream, &from) : -1;
    if (resolver >= 0)
        farm_receive_bypassed(upstream->farm, (unsigned)resolver, from.local.port, response);
    else
        count(&upstream->context->loop.counters.upstream_mismatches);
    rte_pktmbuf_free(buffer);
}

bool port_upstream_claim(struct port_upstream *upstream, struct rte_mbuf *buffer,
                         const struct return_path *from)
{
    if (sender_of(upstream, from) < 0)
        return false;
    const struct port *port = upstream->port;
    struct counters *counters = &upstream->context->loop.counters;
    int holder = bypass_holder_of(from->local.port);
    struct inbox *owner = holder >= 0 ? port->queues[holder].inbox : upstream->inbox;
    if (owner == upstream->inbox) {
        deliver(upstream, buffer);
    } else if (inbox_post(owner, buffer)) {
        count(&counters->frames_handed_over);
    } else {
        count(&counters->drop_inbox_full);
        rte_pktmbuf_free(buffer);
    }
    return true;
}

size_t port_upstream_poll(struct port_upstream *upstream)
{
    struct rte_mbuf *burst[PORT_BURST];
    uint16_t taken = inbox_take(upstream->inbox, burst, PORT_BURST);
    for (uint16_t i = 0; i < taken; i++)
        deliver(upstream, burst[i]);
    return taken;
}

static void doorbell_rung(struct watch *watch, uint32_t events)
{
    (void)events;
    eventfd_t rings;
    eventfd_read(watch->fd, &rings);
}

bool port_upstream_init(struct port_upstream *upstream, struct worker_context *context,
                        struct farm *farm, const struct port *port, struct tx_batch *tx,
                        unsigned number)
{
    *upstream = (struct port_upstream){
        .bypass =
            {
                .send = send_query,
                .first_port = port->first_source_port,
                .port_count = port->source_port_count,
                .holder = (uint8_t)number,
            },
        .context = context,
        .farm = farm,
        .port = port,
        .tx = tx,
        .inbox = tx->queue.inbox,
        .doorbell = {.fd = tx->queue.inbox->doorbell, .ready = doorbell_rung},
    };
    return loop_watch(&context->loop, &upstream->doorbell, EPOLLIN) &&
           (port->source_port_count == 0 || farm_use_bypass(farm, &upstream->bypass));
}

void port_upstream_close(struct port_upstream *upstream)
{
    free(upstream->bypass.attempts);
}
