#include "dataplane/port/vlan.h"

#include <rte_ethdev.h>

#include "dataplane/port/eal.h"
#include "validator/wire/cursor.h"

enum {
    ADDRESSES_SIZE = 2 * ETH_ALEN,
    TAG_SIZE = 4,
    ID_MASK = 0xfff, /* the rest is the priority */
};

static bool is_tagged(const struct rte_mbuf *buffer)
{
    return buffer->data_len >= ETH_HLEN + TAG_SIZE &&
           load16(rte_pktmbuf_mtod_offset(buffer, uint8_t *, ADDRESSES_SIZE)) == ETHERTYPE_VLAN;
}

/* Some virtual functions take the tag off even when they are told not to. */
bool vlan_has_frame(uint16_t vlan, const struct rte_mbuf *buffer)
{
    if (buffer->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED)
        return !is_tagged(buffer) && (buffer->vlan_tci & ID_MASK) == vlan;
    return is_tagged(buffer) &&
           (load16(rte_pktmbuf_mtod_offset(buffer, uint8_t *, ETH_HLEN)) & ID_MASK) == vlan;
}

void vlan_untag(struct rte_mbuf *buffer)
{
    if (!is_tagged(buffer))
        return;
    uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);
    memmove(frame + TAG_SIZE, frame, ADDRESSES_SIZE);
    rte_pktmbuf_adj(buffer, TAG_SIZE);
}

/* A reply has its query's tag already. Frames from the kernel and to the farm have none. */
static uint16_t tag_frames(uint16_t device, uint16_t queue, struct rte_mbuf *frames[],
                           uint16_t total, void *context)
{
    (void)device;
    (void)queue;
    const struct port *port = context;
    for (uint16_t i = 0; i < total; i++) {
        uint8_t *frame =
            is_tagged(frames[i]) ? NULL : (uint8_t *)rte_pktmbuf_prepend(frames[i], TAG_SIZE);
        if (!frame)
            continue;
        memmove(frame, frame + TAG_SIZE, ADDRESSES_SIZE);
        store16(frame + ADDRESSES_SIZE, ETHERTYPE_VLAN);
        store16(frame + ETH_HLEN, port->vlan);
    }
    return total;
}

bool vlan_start(const struct port *port, uint16_t device, struct error *error)
{
    int offloads = rte_eth_dev_get_vlan_offload(device);
    bool filters = offloads > 0 && (offloads & RTE_ETH_VLAN_FILTER_OFFLOAD);
    int result = filters ? rte_eth_dev_vlan_filter(device, port->vlan, 1) : 0;
    for (uint16_t i = 0; result == 0 && i < port->queue_count; i++)
        if (!rte_eth_add_tx_callback(device, i, tag_frames, (void *)port))
            result = rte_errno;
    return result == 0 ||
           fail(error,
                "the port refuses VLAN %u: %s; check --vlan, and for a virtual function that its "
                "host allows it",
                port->vlan, eal_complaint(result));
}
