#include "dataplane/port/device.h"

#include <rte_ethdev.h>

#include "dataplane/port/eal.h"
#include "dataplane/port/inbox.h"
#include "dataplane/port/kernel.h"

enum {
    RING_SIZE = 2048,
    POOL_CACHE = 256,
};

int device_probe(const char *description)
{
    char name[RTE_ETH_NAME_MAX_LEN];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(description, ","), description);
    uint16_t device;
    int result = rte_dev_probe(description);
    if (result == 0)
        result = rte_eth_dev_get_port_by_name(name, &device);
    return result == 0 ? device : -abs(result);
}

static bool refuse(struct error *error, const char *what, int cause)
{
    return fail(error, "cannot %s the port: %s; check --interface, or use --io socket", what,
                eal_complaint(cause));
}

bool device_configure(uint16_t device, uint16_t queues, struct error *error)
{
    struct rte_eth_dev_info info;
    struct rte_eth_conf conf = {0};
    int result = rte_eth_dev_info_get(device, &info);
    uint64_t spread = info.flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP);
    if (queues > 1 && spread) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf.rx_adv_conf.rss_conf.rss_hf = spread;
    }
    if (result == 0)
        result = rte_eth_dev_configure(device, queues, queues, &conf);
    return result == 0 || refuse(error, "configure", result);
}

/* The AF_XDP driver takes a pool to be one run of equal objects with no gaps. So each object is a
 * page exactly, in memory of our own choosing. */
static struct rte_mempool *make_pool(size_t number, int socket)
{
    char name[RTE_MEMZONE_NAMESIZE];
    snprintf(name, sizeof name, "frames%zu", number);
    struct rte_mempool_objsz empty;
    rte_mempool_calc_obj_size(0, RTE_MEMPOOL_F_NO_SPREAD, &empty);
    struct rte_mempool *pool = rte_mempool_create_empty(
        name, PORT_POOL_BYTES / PORT_BUFFER_BYTES, PORT_BUFFER_BYTES - empty.total_size, POOL_CACHE,
        sizeof(struct rte_pktmbuf_pool_private), socket, RTE_MEMPOOL_F_NO_SPREAD);
    const struct rte_memzone *zone =
        rte_memzone_reserve_aligned(name, PORT_POOL_BYTES, socket, 0, PORT_BUFFER_BYTES);
    if (!pool || !zone)
        return NULL;
    rte_pktmbuf_pool_init(pool, NULL);
    if (rte_mempool_populate_virt(pool, zone->addr, PORT_POOL_BYTES, PORT_BUFFER_BYTES, NULL,
                                  NULL) != (int)pool->size)
        return NULL;
    rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
    return pool;
}

bool device_add_queue(struct port *port, uint16_t device, uint16_t index, struct error *error)
{
    int socket = rte_eal_has_hugepages() ? rte_eth_dev_socket_id(device) : SOCKET_ID_ANY;
    size_t number = (size_t)device * PORT_MAX_QUEUES + index; /* DPDK wants distinct names */
    struct rte_mempool *pool = make_pool(number, socket);
    if (!pool)
        return fail(error, "cannot allocate packet buffers: %s; free some memory or add hugepages",
                    eal_complaint(rte_errno));
    uint16_t rx_size = RING_SIZE;
    uint16_t tx_size = RING_SIZE;
    int result = rte_eth_dev_adjust_nb_rx_tx_desc(device, &rx_size, &tx_size);
    if (result == 0)
        result = rte_eth_rx_queue_setup(device, index, rx_size, (unsigned)socket, NULL, pool);
    if (result == 0)
        result = rte_eth_tx_queue_setup(device, index, tx_size, (unsigned)socket, NULL);
    if (result != 0)
        return refuse(error, "set up a queue of", result);
    struct inbox *inbox = inbox_new(number);
    port->queues[port->queue_count++] = (struct port_queue){device, index, pool, inbox, -1, false};
    return inbox != NULL;
}

bool device_start(struct port *port, uint16_t device, struct error *error)
{
    struct rte_ether_addr mac;
    struct rte_eth_dev_info info;
    int result = rte_eth_dev_start(device) ?: rte_eth_macaddr_get(device, &mac);
    if (result == 0)
        result = rte_eth_dev_get_mtu(device, &port->mtu) ?: rte_eth_dev_info_get(device, &info);
    if (result != 0)
        return refuse(error, "start", result);
    if (!rte_is_valid_assigned_ether_addr(&mac)) /* as with net_ring */
        rte_eth_random_addr(mac.addr_bytes);
    memcpy(port->mac, mac.addr_bytes, sizeof port->mac);
    /* Drivers that sit on a kernel interface report 1500 whatever it has. */
    unsigned kernel_mtu = info.if_index ? interface_mtu(info.if_index) : 0;
    if (kernel_mtu && (port->xdp || kernel_mtu < port->mtu))
        port->mtu = (uint16_t)RTE_MIN(kernel_mtu, (unsigned)UINT16_MAX);
    return true;
}

void device_close(uint16_t device)
{
    rte_eth_dev_stop(device);
    rte_eth_dev_close(device);
}
