#include "dataplane/port/tap.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_tun.h>
#include <linux/rtnetlink.h>

#include "dataplane/port/kernel.h"
#include "dataplane/settings/listeners.h"

enum {
    TABLE_BASE = 5300, /* plus the device's index */
};

static bool create(struct tap *tap, const char *name)
{
    struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    tap->fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (tap->fd < 0 || ioctl(tap->fd, TUNSETIFF, &request) != 0)
        return false;
    tap->index = if_nametoindex(request.ifr_name);
    return tap->index != 0;
}

/* What the kernel sends from this address must leave by the port, even where the machine's default
 * route is on a management interface. */
static bool carry(struct tap *tap, struct prefix address)
{
    struct leftovers *left = tap->sweeper.leftovers;
    for (size_t i = 0; i < left->source_count; i++)
        if (ip_equal(&left->sources[i], &address.ip))
            return true;
    left->table = TABLE_BASE + tap->index;
    left->sources[left->source_count++] = address.ip;
    return interface_add_address(tap->index, &address) &&
           (route_add_rule(&address.ip, left->table) || errno == EOPNOTSUPP);
}

static bool carry_all(struct tap *tap, const struct settings *settings)
{
    bool done = true;
    for (size_t i = 0; done && i < settings->tap_address.count; i++)
        done = carry(tap, settings->tap_address.items[i]);
    for (size_t i = 0; done && i < listeners_count(settings); i++) {
        const struct ip_address *ip = &listeners_at(settings, i).address->ip;
        if (!ip_is_loopback(ip) && !ip_is_wildcard(ip))
            done = carry(tap, (struct prefix){*ip, 128});
    }
    return done;
}

static const struct ip_address *first_of_family(const struct prefix_list *list, int family)
{
    for (size_t i = 0; i < list->count; i++)
        if (ip_family(&list->items[i].ip) == family)
            return &list->items[i].ip;
    return NULL;
}

static bool add_routes(const struct tap *tap, const struct settings *settings, int family)
{
    const struct ip_address *gateway = first_of_family(&settings->gateway, family);
    const struct leftovers *left = tap->sweeper.leftovers;
    bool carried = false;
    for (size_t i = 0; i < left->source_count; i++)
        carried |= ip_family(&left->sources[i]) == family;
    return !carried || (route_add_default(tap->index, family, gateway, TABLE_BASE + tap->index) &&
                        route_add_default(tap->index, family, gateway, RT_TABLE_MAIN));
}

bool tap_prepare(struct port *port, const struct settings *settings, struct error *error)
{
    struct tap *tap = port->tap = calloc(1, sizeof *tap);
    if (!tap)
        return false;
    tap->fd = -1;
    return sweeper_start(&tap->sweeper, settings->tap_address.count + listeners_count(settings),
                         error);
}

bool tap_open(struct port *port, const struct settings *settings, struct error *error)
{
    struct tap *tap = port->tap;
    if (!create(tap, settings->tap_name))
        return fail(error, "cannot create the TAP device %s: %m; check /dev/net/tun and --tap-name",
                    settings->tap_name);
    port->kernel_index = tap->index;
    if (!interface_bring_up(tap->index, port->mac, port->mtu) || !carry_all(tap, settings))
        return fail(error, "cannot give the TAP device its addresses: %m; check --listen and "
                           "--tap-address");
    if (!add_routes(tap, settings, AF_INET) || !add_routes(tap, settings, AF_INET6))
        return fail(error, "cannot route through the TAP device: %m; check --gateway");
    return true;
}

void tap_mute_interface(struct tap *tap, unsigned index)
{
    char name[IF_NAMESIZE];
    if (!if_indextoname(index, name))
        return;
    if (interface_has_addresses(name)) {
        log_line("%s has addresses of its own, so queries may be answered twice; remove them, or "
                 "share the interface with --io xdp",
                 name);
        return;
    }
    struct leftovers *left = tap->sweeper.leftovers;
    memcpy(left->muted, name, sizeof name);
    left->old_rp_filter = interface_set_sysctl("ipv4", name, "rp_filter", '1');
    left->old_disable_ipv6 = interface_set_sysctl("ipv6", name, "disable_ipv6", '1');
}

void tap_set_carrier(const struct tap *tap, bool on)
{
    ioctl(tap->fd, TUNSETCARRIER, &(int){on});
}

void tap_close(struct tap *tap)
{
    if (!tap)
        return;
    sweeper_finish(&tap->sweeper);
    if (tap->fd >= 0)
        close(tap->fd); /* the device goes, with its addresses and routes */
    free(tap);
}
