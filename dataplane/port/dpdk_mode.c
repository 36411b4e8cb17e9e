#include "dataplane/port/dpdk_mode.h"

#include <rte_ethdev.h>
#include <rte_pci.h>

#include "dataplane/port/device.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/tap.h"
#include "validator/base/util.h"

enum {
    MIN_QUEUE_MEMORY = 8, /* a virtual device may bring more queues than we have workers */
};

static bool is_pci(const char *description)
{
    char text[32];
    struct rte_pci_addr address;
    snprintf(text, sizeof text, "%.*s", (int)strcspn(description, ","), description);
    return rte_pci_addr_parse(text, &address) == 0;
}

static int find_pci(const char *description, size_t queues, struct error *error)
{
    if (!eal_start(description, queues, error))
        return -1;
    uint16_t device = rte_eth_find_next(0);
    if (device < RTE_MAX_ETHPORTS)
        return device;
    fail(error, "DPDK finds no port at %s; bind it with dpdk-devbind.py and install its driver",
         description);
    return -1;
}

static int make_virtual(const char *description, size_t queues, struct error *error)
{
    char on_interface[64];
    if (if_nametoindex(description)) {
        snprintf(on_interface, sizeof on_interface, "net_af_packet0,iface=%s", description);
        description = on_interface;
    }
    if (!eal_start(NULL, MAX(queues, (size_t)MIN_QUEUE_MEMORY), error))
        return -1;
    int device = device_probe(description);
    if (device < 0)
        fail(error,
             "cannot open %s: %s; --interface takes a PCI address, a kernel interface, or a "
             "virtual device such as net_af_packet0,iface=eth1",
             description, eal_complaint(device));
    return device;
}

bool dpdk_mode_open(struct port *port, const struct settings *settings, unsigned cpus,
                    struct error *error)
{
    bool pci = is_pci(settings->interface);
    size_t wanted = settings->workers ?: pci ? MIN(cpus, (unsigned)MAX_WORKERS) : 1;
    int found = (pci ? find_pci : make_virtual)(settings->interface, wanted, error);
    if (found < 0)
        return false;
    uint16_t device = (uint16_t)found;
    struct rte_eth_dev_info info;
    if (rte_eth_dev_info_get(device, &info) != 0)
        return fail(error, "the driver of %s does not describe it; check --interface",
                    settings->interface);
    /* The kernel spreads frames over all the sockets of net_af_packet, so all must be read. */
    bool af_packet = strcmp(info.driver_name, "net_af_packet") == 0;
    size_t most = MIN(info.max_rx_queues, info.max_tx_queues);
    uint16_t queues = (uint16_t)(af_packet ? most : MIN(most, wanted));

    bool ready = device_configure(device, queues, error);
    for (uint16_t i = 0; ready && i < queues; i++)
        ready = device_add_queue(port, device, i, error);
    if (!ready || !device_start(port, device, error) || !tap_open(port, settings, error))
        return false;
    rte_eth_allmulticast_enable(device); /* for neighbour discovery, where the driver filters */
    if (af_packet)
        tap_mute_interface(port->tap, info.if_index);
    return tap_leave_sweeper(port->tap, error);
}
