#include "dataplane/port/tx_batch.h"

#include <rte_ethdev.h>

#include "dataplane/port/frame.h"

void tx_batch_flush(struct tx_batch *batch)
{
    if (batch->count == 0)
        return;
    uint16_t sent =
        rte_eth_tx_burst(batch->queue.device, batch->queue.index, batch->frames, batch->count);
    count_by(&batch->counters->drop_send_failed, batch->count - sent);
    rte_pktmbuf_free_bulk(batch->frames + sent, batch->count - sent);
    batch->count = 0;
}

void tx_batch_add(struct tx_batch *batch, struct rte_mbuf *buffer, size_t size)
{
    buffer->pkt_len = buffer->data_len = (uint16_t)size;
    buffer->ol_flags = 0;
    batch->frames[batch->count++] = buffer;
    if (batch->count == PORT_BURST)
        tx_batch_flush(batch);
}

bool tx_batch_add_datagram(struct tx_batch *batch, const struct return_path *path,
                           struct bytes payload)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(batch->queue.pool);
    size_t header_size = frame_header_size(path);
    if (!buffer || header_size + payload.size > rte_pktmbuf_tailroom(buffer)) {
        rte_pktmbuf_free(buffer);
        return false;
    }
    uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);
    memcpy(frame + header_size, payload.data, payload.size);
    tx_batch_add(batch, buffer, frame_wrap(frame, path, payload.size));
    return true;
}
