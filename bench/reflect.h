/* The bare echo on a DPDK port: each query goes back with QR set and nothing else done. */
#pragma once

#include <rte_ethdev.h>

#include "dataplane/port/frame.h"
#include "dataplane/port/lane.h"

/* One burst. Returns how many frames it held. */
static inline size_t reflect_burst(const struct port_queue *queue)
{
    struct rte_mbuf *burst[LANE_BURST];
    uint16_t received = rte_eth_rx_burst(queue->device, queue->index, burst, LANE_BURST);
    struct client clients[LANE_BURST];
    struct bytes queries[LANE_BURST];
    for (uint16_t i = 0; i < received; i++) {
        uint8_t *frame = rte_pktmbuf_mtod(burst[i], uint8_t *);
        clients[i] = (struct client){0};
        if (frame_parse(frame, burst[i]->data_len, NULL, &clients[i], &queries[i]) == FRAME_QUERY)
            frame[frame_header_size(&clients[i]) + 2] |= FLAG_QR >> 8;
        else
            queries[i].size = 0;
    }
    for (uint16_t i = 0; i < received; i++) /* apart, as in lane.c */
        if (queries[i].size > 0)
            frame_wrap(rte_pktmbuf_mtod(burst[i], uint8_t *), &clients[i], queries[i].size);
    uint16_t sent = received ? rte_eth_tx_burst(queue->device, queue->index, burst, received) : 0;
    rte_pktmbuf_free_bulk(burst + sent, received - sent);
    return received;
}
