#define ALLOW_EXPERIMENTAL_API /* rte_dev_event_callback_register */
#include "dataplane/port/condition.h"

#include <rte_ethdev.h>
#include <rte_timer.h>
#include <stdatomic.h>
#include <unistd.h>

#include <linux/if_xdp.h>

#include "dataplane/port/driver_log.h"
#include "dataplane/port/kernel.h"
#include "dataplane/port/tap.h"
#include "validator/base/util.h"

#define REMOVED "has been removed"

/* DPDK's interrupt thread writes these, and outlives the port. */
static const char *_Atomic fault;
static atomic_bool recovering; /* by itself; the driver must not be called meanwhile */

/* Recovering from a reset would take the privileges that were given up after the start. */
static int on_port_event(uint16_t device, enum rte_eth_event_type event, void *context,
                         void *details)
{
    (void)device;
    (void)context;
    (void)details;
    if (event == RTE_ETH_EVENT_INTR_RESET)
        fault = "has been reset";
    else if (event == RTE_ETH_EVENT_INTR_RMV)
        fault = REMOVED;
    else if (event == RTE_ETH_EVENT_RECOVERY_FAILED)
        fault = "has failed to recover from an error";
    else
        recovering = event == RTE_ETH_EVENT_ERR_RECOVERING;
    return 0;
}

/* VFIO asks for the card back, and holds whoever unbinds or unplugs it until we let go. */
static void on_device_event(const char *name, enum rte_dev_event_type event, void *context)
{
    (void)name;
    (void)context;
    if (event == RTE_DEV_EVENT_REMOVE)
        fault = REMOVED;
}

void condition_listen(uint16_t device)
{
    static const enum rte_eth_event_type events[] = {
        RTE_ETH_EVENT_INTR_RESET,       RTE_ETH_EVENT_INTR_RMV,        RTE_ETH_EVENT_ERR_RECOVERING,
        RTE_ETH_EVENT_RECOVERY_SUCCESS, RTE_ETH_EVENT_RECOVERY_FAILED,
    };
    static bool listening;
    for (size_t i = 0; i < COUNT_OF(events); i++)
        rte_eth_dev_callback_register(device, events[i], on_port_event, NULL);
    if (!listening)
        listening = rte_dev_event_callback_register(NULL, on_device_event, NULL) == 0;
}

bool condition_is_fatal(void)
{
    return fault != NULL;
}

/* A driver that sits on a kernel interface says "up" whatever that has. If it cannot be told just
 * now, the link is taken to be as it was. */
static bool is_link_down(const struct port *port, bool was_down)
{
    enum carrier carrier = port->lower_index ? interface_carrier(port->lower_index) : CARRIER_ON;
    if (carrier == CARRIER_GONE ||
        (*port->binding_path && access(port->binding_path, F_OK) != 0 && errno == ENOENT))
        fault = REMOVED;
    if (fault || recovering || carrier == CARRIER_OFF)
        return true;
    if (carrier == CARRIER_UNKNOWN)
        return was_down;
    struct rte_eth_link link;
    int result = rte_eth_link_get_nowait(port->queues[0].device, &link);
    return result == 0 ? link.link_status == RTE_ETH_LINK_DOWN : was_down;
}

/* The AF_XDP driver leaves these out of its own count. */
static uint64_t ring_overflows(int fd)
{
    struct xdp_statistics statistics = {0};
    getsockopt(fd, SOL_XDP, XDP_STATISTICS, &statistics, &(socklen_t){sizeof statistics});
    return statistics.rx_ring_full;
}

/* The AF_XDP driver writes a count for every queue, though the arrays hold 16. */
struct padded_stats {
    struct rte_eth_stats stats;
    uint64_t spill[PORT_MAX_QUEUES];
};

static void read_drops(struct port_drops *drops, const struct port *port)
{
    struct port_drops sum = {0};
    for (const struct port_queue *queue = port->queues; queue < port->queues + port->queue_count;
         queue++) {
        if (port->xdp)
            sum.port_rx_missed += ring_overflows(queue->fd);
        if (queue->index > 0)
            continue;
        struct padded_stats padded;
        if (rte_eth_stats_get(queue->device, &padded.stats) != 0)
            return;
        sum.port_rx_missed += padded.stats.imissed;
        sum.port_rx_no_buffer += padded.stats.rx_nombuf;
        sum.port_rx_errors += padded.stats.ierrors;
        sum.port_tx_errors += padded.stats.oerrors;
    }
    *drops = sum;
}

void condition_refresh(struct port_condition *condition, const struct port *port, const char *name)
{
    if (!fault)
        rte_timer_manage(); /* ena's watchdog, which finds that a reset is due, is such a timer */
    bool down = is_link_down(port, condition->link_down);
    if (!fault && !recovering)
        read_drops(&condition->drops, port);
    driver_log_forward();
    condition->fault = fault;
    if (down == condition->link_down)
        return;
    condition->link_down = down;
    condition->link_changes++;
    if (port->tap)
        tap_set_carrier(port->tap, !down);
    log_line("the link of %s is %s", name, down ? "down" : "up");
}
