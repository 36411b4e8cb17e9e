#include "dataplane/port/tap.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/if_tun.h>
#include <linux/rtnetlink.h>

#include "dataplane/port/kernel.h"
#include "dataplane/setup/credentials.h"

enum {
    TABLE_BASE = 5300, /* plus the device's index */
    NOBODY = 65534,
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
    for (size_t i = 0; i < tap->addresses.count; i++)
        if (ip_equal(&tap->addresses.items[i].ip, &address.ip))
            return true;
    tap->addresses.items[tap->addresses.count++] = address;
    return interface_add_address(tap->index, &address) &&
           (route_add_rule(&address.ip, TABLE_BASE + tap->index) || errno == EOPNOTSUPP);
}

static bool carry_all(struct tap *tap, const struct settings *settings)
{
    tap->addresses.items =
        calloc(settings->tap_address.count + settings->listen.count, sizeof(struct prefix));
    bool done = tap->addresses.items != NULL;
    for (size_t i = 0; done && i < settings->tap_address.count; i++)
        done = carry(tap, settings->tap_address.items[i]);
    for (size_t i = 0; done && i < settings->listen.count; i++) {
        const struct ip_address *ip = &settings->listen.items[i].ip;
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
    return !first_of_family(&tap->addresses, family) ||
           (route_add_default(tap->index, family, gateway, TABLE_BASE + tap->index) &&
            route_add_default(tap->index, family, gateway, RT_TABLE_MAIN));
}

bool tap_open(struct port *port, const struct settings *settings, struct error *error)
{
    struct tap *tap = port->tap = calloc(1, sizeof *tap);
    if (!tap)
        return false;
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
    memcpy(tap->muted, name, sizeof name);
    tap->old_rp_filter = interface_set_sysctl("ipv4", name, "rp_filter", '1');
    tap->old_disable_ipv6 = interface_set_sysctl("ipv6", name, "disable_ipv6", '1');
}

static void sweep(const struct tap *tap)
{
    if (tap->old_rp_filter)
        interface_set_sysctl("ipv4", tap->muted, "rp_filter", tap->old_rp_filter);
    if (tap->old_disable_ipv6)
        interface_set_sysctl("ipv6", tap->muted, "disable_ipv6", tap->old_disable_ipv6);
    for (size_t i = 0; i < tap->addresses.count; i++)
        route_remove_rule(&tap->addresses.items[i].ip, TABLE_BASE + tap->index);
}

/* The signals that stop the parent are blocked here too. */
static _Noreturn void run_sweeper(const struct tap *tap, int lifeline)
{
    prctl(PR_SET_NAME, "sigward-sweeper");
    dup2(lifeline, STDIN_FILENO);
    closefrom(STDIN_FILENO + 1);
    credentials_seal();
    credentials_become(&(struct identity){NOBODY, NOBODY}); /* fails unless we began as root */
    if (!credentials_keep_only(CAP_TO_MASK(CAP_NET_ADMIN)))
        _exit(EXIT_FAILURE);
    char nothing;
    while (read(STDIN_FILENO, &nothing, 1) < 0 && errno == EINTR)
        continue;
    sweep(tap);
    _exit(EXIT_SUCCESS);
}

bool tap_leave_sweeper(struct tap *tap, struct error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail(error, "cannot make a pipe: %m; raise the limit on open files");
    pid_t child = fork();
    if (child == 0)
        run_sweeper(tap, ends[0]);
    close(ends[0]);
    if (child < 0) {
        close(ends[1]);
        return fail(error, "cannot start a process: %m; raise the limit on processes");
    }
    tap->sweeper = child;
    tap->lifeline = ends[1];
    return true;
}

void tap_close(struct tap *tap)
{
    if (!tap)
        return;
    if (tap->sweeper) {
        close(tap->lifeline);
        waitpid(tap->sweeper, NULL, 0);
    } else {
        sweep(tap);
    }
    if (tap->fd >= 0)
        close(tap->fd); /* the device goes, with its addresses and routes */
    free(tap->addresses.items);
    free(tap);
}
