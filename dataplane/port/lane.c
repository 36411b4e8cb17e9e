#include "dataplane/port/lane.h"

#include <poll.h>
#include <rte_ethdev.h>
#include <unistd.h>

#include "dataplane/port/frame.h"
#include "dataplane/port/tap.h"
#include "dataplane/port/uplink.h"
#include "validator/base/util.h"

enum {
    PREFETCH_LINES = 4, /* of a frame: the query, and room for a common reply */
};

void lane_flush(struct lane *lane)
{
    if (lane->unsent == 0)
        return;
    uint16_t sent =
        rte_eth_tx_burst(lane->queue.device, lane->queue.index, lane->out, lane->unsent);
    count_by(&lane->engine->loop.counters.drop_send_failed, lane->unsent - sent);
    rte_pktmbuf_free_bulk(lane->out + sent, lane->unsent - sent);
    lane->unsent = 0;
}

static void transmit(struct lane *lane, struct rte_mbuf *buffer, size_t size)
{
    buffer->pkt_len = buffer->data_len = (uint16_t)size;
    buffer->ol_flags = 0;
    lane->out[lane->unsent++] = buffer;
    if (lane->unsent == LANE_BURST)
        lane_flush(lane);
}

bool lane_send(struct lane *lane, const struct client *client, struct bytes payload)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(lane->queue.pool);
    size_t header_size = frame_header_size(client);
    if (!buffer || header_size + payload.size > rte_pktmbuf_tailroom(buffer)) {
        rte_pktmbuf_free(buffer);
        return false;
    }
    uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);
    memcpy(frame + header_size, payload.data, payload.size);
    transmit(lane, buffer, frame_wrap(frame, client, payload.size));
    return true;
}

static void send_later_reply(struct transport *transport, const struct client *client,
                             const uint8_t *reply, size_t size)
{
    struct lane *lane = CONTAINER_OF(transport, struct lane, transport);
    if (!lane_send(lane, client, (struct bytes){reply, size}))
        count(&lane->engine->loop.counters.drop_send_failed);
}

/* The queries of one burst. */
struct burst {
    size_t count;
    struct rte_mbuf *buffers[LANE_BURST];
    struct request requests[LANE_BURST];
};

/* Each reply is written over its query. The checksums have a pass of their own: read back at once,
 * a reply's small stores would stall the loads. */
static void answer_queries(struct lane *lane, struct burst *burst)
{
    int sizes[LANE_BURST];
    count_by(&lane->engine->loop.counters.queries_port, burst->count);
    engine_look_ahead(lane->engine, burst->requests, burst->count);
    for (size_t i = 0; i < burst->count; i++) {
        struct rte_mbuf *buffer = burst->buffers[i];
        struct client *client = &burst->requests[i].client;
        size_t header_size = frame_header_size(client);
        size_t room = (size_t)buffer->buf_len - buffer->data_off - header_size;
        client->max_reply = (uint16_t)MIN(room, frame_payload_limit(client, lane->port->mtu));
        sizes[i] = engine_answer(lane->engine, &burst->requests[i],
                                 rte_pktmbuf_mtod_offset(buffer, uint8_t *, header_size));
    }
    for (size_t i = 0; i < burst->count; i++) {
        struct rte_mbuf *buffer = burst->buffers[i];
        if (sizes[i] > 0)
            transmit(lane, buffer,
                     frame_wrap(rte_pktmbuf_mtod(buffer, uint8_t *), &burst->requests[i].client,
                                (size_t)sizes[i]));
        else
            rte_pktmbuf_free(buffer);
    }
}

static void pass_to_kernel(struct lane *lane, const uint8_t *frame, size_t size)
{
    struct counters *counters = &lane->engine->loop.counters;
    const struct tap *tap = lane->port->tap;
    bool passed = tap && write(tap->fd, frame, size) == (ssize_t)size;
    count(passed ? &counters->frames_to_kernel : &counters->drop_not_ours);
}

/* With XDP the kernel has judged the MAC address, and may know more of them than we do. */
static bool is_for_another_host(const struct port *port, const uint8_t *frame, size_t size)
{
    return port->tap && size >= ETH_ALEN && !(frame[0] & 1) &&
           memcmp(frame, port->mac, ETH_ALEN) != 0;
}

/* Returns whether the buffer has been passed on. */
static bool sort_frame(struct lane *lane, struct rte_mbuf *buffer, struct burst *burst)
{
    struct counters *counters = &lane->engine->loop.counters;
    const uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);
    if (buffer->nb_segs > 1 || is_for_another_host(lane->port, frame, buffer->data_len)) {
        count(buffer->nb_segs > 1 ? &counters->drop_bad_length : &counters->drop_not_ours);
        return false;
    }
    struct request *request = &burst->requests[burst->count];
    struct bytes query;
    request->client = (struct client){.transport = &lane->transport};
    switch (frame_parse(frame, buffer->data_len, &lane->port->ours, &request->client, &query)) {
    case FRAME_QUERY:
        request_read(request, query);
        burst->buffers[burst->count++] = buffer;
        return true;
    case FRAME_FOR_KERNEL:
        if (uplink_claim(lane->uplink, buffer, &request->client))
            return true;
        pass_to_kernel(lane, frame, buffer->data_len);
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

size_t lane_poll(struct lane *lane)
{
    if (lane->queue.may_block && poll(&(struct pollfd){lane->queue.fd, POLLIN, 0}, 1, 0) != 1)
        return 0;
    struct rte_mbuf *frames[LANE_BURST];
    uint16_t received = rte_eth_rx_burst(lane->queue.device, lane->queue.index, frames, LANE_BURST);
    for (uint16_t i = 0; i < received; i++)
        for (size_t line = 0; line < PREFETCH_LINES; line++)
            rte_prefetch0(rte_pktmbuf_mtod_offset(frames[i], void *, line *RTE_CACHE_LINE_SIZE));
    struct burst burst;
    burst.count = 0;
    for (uint16_t i = 0; i < received; i++)
        if (!sort_frame(lane, frames[i], &burst))
            rte_pktmbuf_free(frames[i]);
    answer_queries(lane, &burst);
    /* A burst that is mostly the farm's replies is no reason to hold back their checks. */
    lane->engine->clients_waiting |= received == LANE_BURST && burst.count > LANE_BURST / 2;
    lane_flush(lane);
    return received;
}

static void tap_readable(struct watch *watch, uint32_t events)
{
    (void)events;
    struct lane *lane = CONTAINER_OF(watch, struct lane, tap);
    for (unsigned i = 0; i < LANE_BURST; i++) {
        struct rte_mbuf *buffer = rte_pktmbuf_alloc(lane->queue.pool);
        if (!buffer)
            return;
        ssize_t size =
            read(watch->fd, rte_pktmbuf_mtod(buffer, void *), rte_pktmbuf_tailroom(buffer));
        if (size <= 0 || size > rte_pktmbuf_tailroom(buffer)) {
            rte_pktmbuf_free(buffer);
            return;
        }
        count(&lane->engine->loop.counters.frames_from_kernel);
        transmit(lane, buffer, (size_t)size);
    }
}

bool lane_init(struct lane *lane, struct engine *engine, struct uplink *uplink,
               const struct port *port, size_t queue)
{
    *lane = (struct lane){
        .engine = engine,
        .port = port,
        .uplink = uplink,
        .queue = port->queues[queue],
        .transport.send = send_later_reply,
        .tap = {.fd = port->tap ? port->tap->fd : -1, .ready = tap_readable},
    };
    return queue > 0 || !port->tap || loop_watch(&engine->loop, &lane->tap, EPOLLIN);
}
