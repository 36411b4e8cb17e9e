/* The bare echo on a DPDK port: each query goes back with QR set and nothing else done. */
#pragma once

#include <rte_ethdev.h>

#include "dataplane/port/frame.h"
#include "dataplane/port/port.h"

/* One burst. Returns how many frames it held. */
static inline size_t reflect_burst(const struct port_queue *queue)
{
    struct rte_mbuf *burst[PORT_BURST];
    uint16_t received = rte_eth_rx_burst(queue->device, queue->index, burst, PORT_BURST);
    struct return_path paths[PORT_BURST];
    struct bytes queries[PORT_BURST];
    for (uint16_t i = 0; i < received; i++) {
        uint8_t *frame = rte_pktmbuf_mtod(burst[i], uint8_t *);
        paths[i] = (struct return_path){0};
        if (frame_parse(frame, burst[i]->data_len, NULL, &paths[i], &queries[i]) == FRAME_QUERY)
            frame[frame_header_size(&paths[i]) + 2] |= FLAG_QR >> 8;
        else
            queries[i].size = 0;
    }
    for (uint16_t i = 0; i < received; i++) /* apart, as in port/server.c */
        if (queries[i].size > 0)
            frame_wrap(rte_pktmbuf_mtod(burst[i], uint8_t *), &paths[i], queries[i].size);
    uint16_t sent = received ? rte_eth_tx_burst(queue->device, queue->index, burst, received) : 0;
    rte_pktmbuf_free_bulk(burst + sent, received - sent);
    return received;
}
