#include "dataplane/port/open.h"

#include <ifaddrs.h>
#include <stdlib.h>

#include "dataplane/port/condition.h"
#include "dataplane/port/device.h"
#include "dataplane/port/dpdk_mode.h"
#include "dataplane/port/inbox.h"
#include "dataplane/port/next_hops.h"
#include "dataplane/port/tap.h"
#include "dataplane/port/xdp_mode.h"
#include "dataplane/setup/cpus.h"
#include "dataplane/setup/credentials.h"

enum {
    MAX_OURS = 256, /* further addresses are served through the kernel */
};

static bool check_privileges(enum io_mode io, struct error *error)
{
    bool network = has_capability(CAP_NET_ADMIN) && has_capability(CAP_NET_RAW);
    if (io == IO_DPDK && !network)
        return fail(error, "--io dpdk needs CAP_NET_ADMIN and CAP_NET_RAW; run as root, or use "
                           "--io socket");
    if (io == IO_XDP && !(network && has_capability(CAP_SYS_ADMIN)))
        return fail(error, "--io xdp needs CAP_NET_ADMIN, CAP_NET_RAW and CAP_SYS_ADMIN; run as "
                           "root, or use --io socket");
    return true;
}

static void claim(struct address_list *ours, struct ip_address ip, uint16_t port)
{
    if (!ip_is_loopback(&ip) && ours->count < MAX_OURS)
        ours->items[ours->count++] = (struct address){.ip = ip, .port = port};
}

/* A wildcard stands for the addresses that the machine has now. Queries to any that it gets later
 * go to the kernel, and so to our sockets. */
static bool list_our_addresses(struct address_list *ours, const struct address_list *listen,
                               struct error *error)
{
    struct ifaddrs *all;
    ours->items = calloc(MAX_OURS, sizeof *ours->items);
    if (!ours->items || getifaddrs(&all) != 0)
        return fail(error, "cannot list this machine's addresses: %m");
    for (size_t i = 0; i < listen->count; i++) {
        const struct address *address = &listen->items[i];
        if (!ip_is_wildcard(&address->ip)) {
            claim(ours, address->ip, address->port);
            continue;
        }
        for (const struct ifaddrs *one = all; one; one = one->ifa_next)
            if (one->ifa_addr && one->ifa_addr->sa_family == ip_family(&address->ip))
                claim(ours, address_from_sockaddr((void *)one->ifa_addr).ip, address->port);
    }
    freeifaddrs(all);
    if (ours->count == 0)
        return fail(error, "no address to serve on the interface; give one that is not loopback "
                           "with --listen");
    return true;
}

struct port *port_open(const struct settings *settings, unsigned cpus, struct error *error)
{
    struct port *port = check_privileges(settings->io, error) ? calloc(1, sizeof *port) : NULL;
    if (!port)
        return NULL;
    port->node = NO_NODE;
    next_hops_choose_ports(port);
    bool ready;
    if (settings->io == IO_XDP)
        ready = list_our_addresses(&port->ours, &settings->listen, error) &&
                xdp_mode_open(port, settings->interface, error);
    else
        ready = dpdk_mode_open(port, settings, cpus, error) &&
                list_our_addresses(&port->ours, &settings->listen, error);
    if (ready)
        return port;
    port_close(port);
    return NULL;
}

void port_close(struct port *port)
{
    if (!port)
        return;
    /* The AF_XDP driver frees a device of several queues twice; its sockets close as we exit. */
    if (port->xdp)
        xdp_close(port->xdp);
    else if (port->queue_count > 0 && !condition_is_fatal())
        device_close(port->queues[0].device);
    tap_close(port->tap);
    for (size_t i = 0; i < port->queue_count; i++)
        inbox_free(port->queues[i].inbox);
    free(port->next_hops);
    free(port->ours.items);
    free(port);
}
