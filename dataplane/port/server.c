#include "dataplane/port/server.h"

#include <poll.h>
#include <rte_ethdev.h>
#include <unistd.h>

#include "dataplane/port/frame.h"
#include "dataplane/port/receive.h"
#include "dataplane/port/tap.h"
#include "dataplane/port/vlan.h"
#include "validator/base/util.h"

enum {
    PREFETCH_LINES = 4, /* of a frame: the query, and room for a common reply */
};

static void send_later_reply(struct sender *sender, const struct return_path *path,
                             const uint8_t *reply, size_t size)
{
    struct port_server *server = CONTAINER_OF(sender, struct port_server, sender);
    if (!tx_batch_add_datagram(&server->tx, path, (struct bytes){reply, size}))
        count(&server->engine->context.loop.counters.drop_send_failed);
}

/* The queries of one burst. */
struct burst {
    size_t count;
    struct rte_mbuf *buffers[PORT_BURST];
    struct arrival arrivals[PORT_BURST];
};

/* Each reply is written over its query. The checksums have a pass of their own: read back at once,
 * a reply's small stores would stall the loads. */
static void answer_queries(struct port_server *server, struct burst *burst)
{
    int sizes[PORT_BURST];
    count_by(&server->engine->context.loop.counters.queries_port, burst->count);
    engine_look_ahead(server->engine, burst->arrivals, burst->count);
    for (size_t i = 0; i < burst->count; i++) {
        struct rte_mbuf *buffer = burst->buffers[i];
        struct return_path *path = &burst->arrivals[i].request.path;
        size_t header_size = frame_header_size(path);
        size_t room = (size_t)buffer->buf_len - buffer->data_off - header_size;
        path->max_reply = (uint16_t)MIN(room, frame_payload_limit(path, server->port->mtu));
        sizes[i] = engine_answer(server->engine, &burst->arrivals[i],
                                 rte_pktmbuf_mtod_offset(buffer, uint8_t *, header_size));
    }
    for (size_t i = 0; i < burst->count; i++) {
        struct rte_mbuf *buffer = burst->buffers[i];
        if (sizes[i] > 0)
            tx_batch_add(&server->tx, buffer,
                         frame_wrap(rte_pktmbuf_mtod(buffer, uint8_t *),
                                    &burst->arrivals[i].request.path, (size_t)sizes[i]));
        else
            rte_pktmbuf_free(buffer);
    }
}

static void pass_to_kernel(struct port_server *server, struct rte_mbuf *buffer)
{
    struct counters *counters = &server->engine->context.loop.counters;
    const struct tap *tap = server->port->tap;
    if (server->port->vlan)
        vlan_untag(buffer);
    bool passed = tap && write(tap->fd, rte_pktmbuf_mtod(buffer, void *), buffer->data_len) ==
                             buffer->data_len;
    count(passed ? &counters->frames_to_kernel : &counters->drop_not_ours);
}

/* With XDP the kernel has judged the MAC address, and may know more of them than we do. */
static bool is_for_another_host(const struct port *port, const struct rte_mbuf *buffer)
{
    const uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);
    return (port->vlan && !vlan_has_frame(port->vlan, buffer)) ||
           (port->tap && buffer->data_len >= ETH_ALEN && !(frame[0] & 1) &&
            memcmp(frame, port->mac, ETH_ALEN) != 0);
}

/* Returns whether the buffer has been passed on. */
static bool sort_frame(struct port_server *server, struct rte_mbuf *buffer, struct burst *burst)
{
    struct counters *counters = &server->engine->context.loop.counters;
    const uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);
    if (buffer->nb_segs > 1 || is_for_another_host(server->port, buffer)) {
        count(buffer->nb_segs > 1 ? &counters->drop_bad_length : &counters->drop_not_ours);
        return false;
    }
    struct arrival *arrival = &burst->arrivals[burst->count];
    struct bytes query;
    arrival->request.path = (struct return_path){.sender = &server->sender};
    switch (
        frame_parse(frame, buffer->data_len, &server->port->ours, &arrival->request.path, &query)) {
    case FRAME_QUERY:
        arrival_read(server->engine, arrival, TRANSPORT_UDP, query);
        burst->buffers[burst->count++] = buffer;
        return true;
    case FRAME_FOR_KERNEL:
        if (port_upstream_claim(server->upstream, buffer, &arrival->request.path))
            return true;
        pass_to_kernel(server, buffer);
        break;
    case FRAME_BAD_LENGTH:
        count(&counters->drop_bad_length);
        break;
    case FRAME_BAD_CHECKSUM:
        count(&counters->drop_bad_checksum);
        break;
    case FRAME_BAD_SOURCE:
        count(&counters->drop_bad_source);
        break;
    }
    return false;
}

size_t port_server_poll(struct port_server *server)
{
    if (server->tx.queue.may_block &&
        poll(&(struct pollfd){server->tx.queue.fd, POLLIN, 0}, 1, 0) != 1)
        return 0;
    struct rte_mbuf *frames[PORT_BURST];
    uint16_t received = receive_burst(&server->tx.queue, frames);
    for (uint16_t i = 0; i < received; i++)
        for (size_t line = 0; line < PREFETCH_LINES; line++)
            rte_prefetch0(rte_pktmbuf_mtod_offset(frames[i], void *, line *RTE_CACHE_LINE_SIZE));
    struct burst burst;
    burst.count = 0;
    for (uint16_t i = 0; i < received; i++)
        if (!sort_frame(server, frames[i], &burst))
            rte_pktmbuf_free(frames[i]);
    answer_queries(server, &burst);
    /* A burst that is mostly the farm's replies is no reason to hold back their checks. */
    server->engine->clients_waiting |= received == PORT_BURST && burst.count > PORT_BURST / 2;
    tx_batch_flush(&server->tx);
    return received;
}

static void tap_readable(struct watch *watch, uint32_t events)
{
    (void)events;
    struct port_server *server = CONTAINER_OF(watch, struct port_server, tap);
    for (unsigned i = 0; i < PORT_BURST; i++) {
        struct rte_mbuf *buffer = rte_pktmbuf_alloc(server->tx.queue.pool);
        if (!buffer)
            return;
        ssize_t size =
            read(watch->fd, rte_pktmbuf_mtod(buffer, void *), rte_pktmbuf_tailroom(buffer));
        if (size <= 0 || size > rte_pktmbuf_tailroom(buffer)) {
            rte_pktmbuf_free(buffer);
            return;
        }
        count(&server->engine->context.loop.counters.frames_from_kernel);
        tx_batch_add(&server->tx, buffer, (size_t)size);
    }
}

bool port_server_init(struct port_server *server, struct engine *engine,
                      struct port_upstream *upstream, const struct port *port, size_t queue)
{
    *server = (struct port_server){
        .engine = engine,
        .port = port,
        .upstream = upstream,
        .tx = {port->queues[queue], &engine->context.loop.counters},
        .sender.send = send_later_reply,
        .tap = {.fd = port->tap ? port->tap->fd : -1, .ready = tap_readable},
    };
    return queue > 0 || !port->tap || loop_watch(&engine->context.loop, &server->tap, EPOLLIN);
}
