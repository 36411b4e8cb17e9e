#include "dataplane/port/device.h"

#include <rte_bus.h>
#include <rte_ethdev.h>
#include <stdlib.h>

#include "dataplane/port/condition.h"
#include "dataplane/port/driver_log.h"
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

static uint64_t rss_kinds(const struct rte_eth_dev_info *info)
{
    return info->flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP);
}

static bool configure(uint16_t device, uint16_t queues, bool vlan, struct error *error)
{
    struct rte_eth_dev_info info;
    int result = rte_eth_dev_info_get(device, &info);
    if (result != 0)
        return refuse(error, "configure", result);
    struct rte_eth_conf conf = {.intr_conf.rmv = (*info.dev_flags & RTE_ETH_DEV_INTR_RMV) != 0};
    if (queues > 1 && rss_kinds(&info)) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf.rx_adv_conf.rss_conf.rss_hf = rss_kinds(&info);
    }
    if (vlan)
        conf.rxmode.offloads = info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
    result = rte_eth_dev_configure(device, queues, queues, &conf);
    return result == 0 || refuse(error, "configure", result);
}

bool device_configure(uint16_t device, uint16_t queues, struct error *error)
{
    return configure(device, queues, false, error);
}

/* Without RSS a card puts every frame in its first queue. But virtio's host picks a queue itself,
 * as does whatever feeds a virtual device. */
static bool can_spread(const struct rte_eth_dev_info *info)
{
    return rss_kinds(info) || strcmp(info->driver_name, "net_virtio") == 0 ||
           strcmp(rte_bus_name(rte_dev_bus(info->device)), "vdev") == 0;
}

uint16_t device_fit(uint16_t device, size_t wanted, bool vlan, const char **limit,
                    struct error *error)
{
    struct rte_eth_dev_info info;
    int result = rte_eth_dev_info_get(device, &info);
    if (result != 0)
        return refuse(error, "configure", result);
    uint16_t most = RTE_MIN(info.max_rx_queues, info.max_tx_queues);
    *limit = can_spread(&info) ? "it has no more" : "it has no RSS to spread frames over more";
    uint16_t queues = can_spread(&info) ? (uint16_t)RTE_MIN(wanted, most) : 1;
    /* No driver tells which numbers it takes; vmxnet3 takes only powers of two. */
    for (; queues > 0 && !configure(device, queues, vlan, error); queues--)
        *limit = "its driver refuses the numbers between";
    return queues;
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

/* Unless a full queue drops, on ixgbe it holds up the frames of all the others. A driver that does
 * not have the setting may refuse it, and those on a kernel interface drop anyway. */
static int set_up_receiving(uint16_t device, uint16_t index, uint16_t size,
                            struct rte_mempool *pool)
{
    struct rte_eth_dev_info info;
    unsigned socket = (unsigned)eal_socket();
    if (rte_eth_dev_info_get(device, &info) == 0 && info.nb_rx_queues > 1 && !info.if_index) {
        info.default_rxconf.rx_drop_en = 1;
        if (rte_eth_rx_queue_setup(device, index, size, socket, &info.default_rxconf, pool) == 0)
            return 0;
        driver_log_first();
    }
    return rte_eth_rx_queue_setup(device, index, size, socket, NULL, pool);
}

bool device_add_queue(struct port *port, uint16_t device, uint16_t index, struct error *error)
{
    int socket = eal_socket();
    size_t number = (size_t)device * PORT_MAX_QUEUES + index; /* DPDK wants distinct names */
    struct rte_mempool *pool = make_pool(number, socket);
    if (!pool)
        return fail(error, "cannot allocate packet buffers: %s; free some memory or add hugepages",
                    eal_complaint(rte_errno));
    uint16_t rx_size = RING_SIZE;
    uint16_t tx_size = RING_SIZE;
    int result = rte_eth_dev_adjust_nb_rx_tx_desc(device, &rx_size, &tx_size);
    if (result == 0)
        result = set_up_receiving(device, index, rx_size, pool);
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
    condition_listen(device);
    int result = rte_eth_dev_start(device) ?: rte_eth_macaddr_get(device, &mac);
    if (result == 0)
        result = rte_eth_dev_get_mtu(device, &port->mtu) ?: rte_eth_dev_info_get(device, &info);
    if (result != 0)
        return refuse(error, "start", result);
    if (!rte_is_valid_assigned_ether_addr(&mac)) /* as with net_ring */
        rte_eth_random_addr(mac.addr_bytes);
    memcpy(port->mac, mac.addr_bytes, sizeof port->mac);
    snprintf(port->driver, sizeof port->driver, "%s", info.driver_name);
    port->lower_index = info.if_index;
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
