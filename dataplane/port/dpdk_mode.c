#include "dataplane/port/dpdk_mode.h"

#include <rte_ethdev.h>

#include "dataplane/port/device.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/tap.h"
#include "dataplane/port/vlan.h"
#include "dataplane/setup/cpus.h"
#include "validator/base/util.h"

enum {
    MIN_QUEUE_MEMORY = 8, /* a virtual device may bring more queues than we have workers */
};

static const char *advice_for(const struct card *card)
{
    if (card->binding == CARD_SHARED)
        return "check that ibverbs-providers is installed and the module ib_uverbs loaded";
    return "see the manual's table of cards, and `dmesg`";
}

/* `queues` comes in as how many workers could be had, and leaves as how many queues to ask for. */
static int take_card(struct port *port, const struct settings *settings, size_t *queues,
                     struct error *error)
{
    struct card card;
    if (!card_find(&card, "", settings->interface, error) || !card_check_rights(&card, error) ||
        !card_check_free(&card, true, error))
        return -1;
    port->node = card.node;
    snprintf(port->binding_path, sizeof port->binding_path, "%s/driver", card.directory);
    *queues = card_wanted_queues(&card, settings, (unsigned)*queues);
    if (!eal_start(&card, *queues, error))
        return -1;
    uint16_t device = rte_eth_find_next(0);
    if (device < RTE_MAX_ETHPORTS)
        return device;
    if (card_check_driver(&card, error))
        fail(error, "DPDK's driver cannot start %s: %s; %s", card.address, eal_complaint(ENODEV),
             advice_for(&card));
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

static void report_queues(const struct port *port, const char *name, size_t wanted,
                          const char *limit)
{
    char node[32] = "", fewer[128] = "";
    if (port->node != NO_NODE)
        snprintf(node, sizeof node, " on NUMA node %d", port->node);
    if (port->queue_count < wanted)
        snprintf(fewer, sizeof fewer, " in place of %zu, as %s", wanted, limit);
    log_line("%s (%s)%s has %zu queue(s)%s", name, port->driver, node, port->queue_count, fewer);
}

bool dpdk_mode_open(struct port *port, const struct settings *settings, unsigned cpus,
                    struct error *error)
{
    if (!tap_prepare(port, settings, error))
        return false;
    bool pci = card_is_pci(settings->interface);
    size_t wanted = pci ? cpus : settings->workers ?: 1;
    int found = pci ? take_card(port, settings, &wanted, error)
                    : make_virtual(settings->interface, wanted, error);
    if (found < 0)
        return false;
    uint16_t device = (uint16_t)found;
    struct rte_eth_dev_info info;
    if (rte_eth_dev_info_get(device, &info) != 0)
        return fail(error, "the driver of %s does not describe it; check --interface",
                    settings->interface);
    /* The kernel spreads frames over all the sockets of net_af_packet, so all must be read. */
    bool af_packet = strcmp(info.driver_name, "net_af_packet") == 0;
    const char *limit;
    port->vlan = (uint16_t)settings->vlan;
    uint16_t queues =
        device_fit(device, af_packet ? PORT_MAX_QUEUES : wanted, port->vlan != 0, &limit, error);

    bool ready = queues > 0;
    for (uint16_t i = 0; ready && i < queues; i++)
        ready = device_add_queue(port, device, i, error);
    if (!ready || !device_start(port, device, error) ||
        (port->vlan && !vlan_start(port, device, error)) || !tap_open(port, settings, error))
        return false;
    rte_eth_allmulticast_enable(device); /* for neighbour discovery, where the driver filters */
    if (af_packet)
        tap_mute_interface(port->tap, info.if_index);
    sweeper_seal(&port->tap->sweeper);
    if (pci)
        report_queues(port, settings->interface, wanted, limit);
    return true;
}
