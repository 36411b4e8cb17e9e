#include "control/sigward/check/network.h"

#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>

#include "control/sigward/check/card.h"
#include "dataplane/port/card.h"
#include "dataplane/settings/listeners.h"
#include "dataplane/setup/credentials.h"
#include "dataplane/setup/kernel_files.h"

enum {
    DEVICE_TEXT_SIZE = 256,
};

/* The kernel judges the address as it would at a start, but takes no port for it. False leaves the
 * cause in errno. */
static bool can_bind(struct address address)
{
    union sockaddr_any local;
    address.port = 0;
    socklen_t size = address_to_sockaddr(&address, &local);
    int fd = socket(local.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    setsockopt(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, &(int){1}, sizeof(int));
    bool bound = bind(fd, &local.any, size) == 0;
    int cause = errno;
    close(fd);
    errno = cause;
    return bound;
}

static bool goes_on_tap(const struct settings *settings, const struct ip_address *ip)
{
    if (settings->io != IO_DPDK || ip_is_loopback(ip) || ip_is_wildcard(ip))
        return false;
    for (size_t i = 0; i < listeners_count(settings); i++)
        if (ip_equal(&listeners_at(settings, i).address->ip, ip))
            return true;
    for (size_t i = 0; i < settings->tap_address.count; i++)
        if (ip_equal(&settings->tap_address.items[i].ip, ip))
            return true;
    return false;
}

static bool check_address(const struct settings *settings, const struct address *address,
                          const char *flag, struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    address_to_text(address, text);
    return goes_on_tap(settings, &address->ip) || can_bind(*address) ||
           fail(error,
                "cannot listen on %s: %m; add the address to an interface, or give %s one "
                "that this machine has",
                text, flag);
}

static bool collides(const struct address *metrics, const struct address *listener)
{
    if (metrics->port != listener->port)
        return false;
    if (ip_family(&metrics->ip) != ip_family(&listener->ip)) /* its [::] may take IPv4 too */
        return !ip_is_v4(&metrics->ip) && ip_is_wildcard(&metrics->ip) &&
               !kernel_file_number(0, "/proc/sys/net/ipv6/bindv6only");
    return ip_equal(&metrics->ip, &listener->ip) || ip_is_wildcard(&metrics->ip) ||
           ip_is_wildcard(&listener->ip);
}

static bool check_addresses(const struct config *config, struct error *error)
{
    const struct settings *settings = &config->settings;
    for (size_t i = 0; i < listeners_count(settings); i++) {
        const struct address *listener = listeners_at(settings, i).address;
        const char *flag = listeners_flag(listeners_at(settings, i).kind);
        if (!check_address(settings, listener, flag, error))
            return false;
        if (collides(&config->metrics, listener))
            return fail(error, "--metrics and %s both take TCP port %u; give --metrics another",
                        flag, listener->port);
    }
    return !config->metrics.port || check_address(settings, &config->metrics, "--metrics", error);
}

static bool check_kernel_interface(const char *name, struct error *error)
{
    return if_nametoindex(name) ||
           fail(error, "there is no interface %s; `ip link` lists those for --interface", name);
}

static bool check_dpdk_device(const struct settings *settings, struct error *error)
{
    const char *description = settings->interface;
    if (card_is_pci(description))
        return check_card(settings, error);
    char text[DEVICE_TEXT_SIZE];
    snprintf(text, sizeof text, "%s", description);
    char *options = text;
    const char *name = strsep(&options, ",");
    /* The names of DPDK's virtual network drivers all start so. */
    if (strncmp(name, "net_", 4) != 0 && strncmp(name, "eth_", 4) != 0)
        return check_kernel_interface(description, error);
    if (!strstr(name, "_af_packet") && !strstr(name, "_af_xdp"))
        return true;
    for (const char *option; (option = strsep(&options, ","));)
        if (strncmp(option, "iface=", strlen("iface=")) == 0)
            return check_kernel_interface(option + strlen("iface="), error);
    return fail(error, "%s names no interface; write it as in net_af_packet0,iface=eth1", name);
}

static bool check_tap(const struct settings *settings, struct error *error)
{
    if (strpbrk(settings->tap_name, "/: \t"))
        return fail(error, "'%s' cannot name a device; give --tap-name no '/', ':' or space",
                    settings->tap_name);
    return access("/dev/net/tun", F_OK) == 0 || errno == EACCES ||
           fail(error, "--io dpdk needs /dev/net/tun: %m; load the tun module");
}

static bool check_port(const struct settings *settings, struct error *error)
{
    if (settings->io == IO_XDP ? !check_kernel_interface(settings->interface, error)
                               : !check_dpdk_device(settings, error) || !check_tap(settings, error))
        return false;
    for (size_t i = 0; i < settings->listen.count; i++)
        if (!ip_is_loopback(&settings->listen.items[i].ip))
            return true;
    return fail(
        error, "no address to serve on the interface; give one that is not loopback with --listen");
}

/* Only a warning: systemd grants these to a user who otherwise has none. */
static void warn_of_capabilities(const struct config *config)
{
    const struct settings *settings = &config->settings;
    long lowest = config->metrics.port ?: UINT16_MAX;
    for (size_t i = 0; i < listeners_count(settings); i++)
        if (listeners_at(settings, i).address->port < lowest)
            lowest = listeners_at(settings, i).address->port;
    const char *needed = NULL;
    if (settings->io != IO_SOCKET &&
        !(has_capability(CAP_NET_ADMIN) && has_capability(CAP_NET_RAW)))
        needed = "CAP_NET_ADMIN and CAP_NET_RAW";
    else if (settings->io == IO_XDP && !has_capability(CAP_SYS_ADMIN))
        needed = "CAP_SYS_ADMIN";
    else if (lowest < kernel_file_number(IPPORT_RESERVED,
                                         "/proc/sys/net/ipv4/ip_unprivileged_port_start") &&
             !has_capability(CAP_NET_BIND_SERVICE))
        needed = "CAP_NET_BIND_SERVICE";
    if (needed)
        log_line(
            "warning: a start needs %s, which this process lacks; start as root, or by systemd",
            needed);
}

bool check_network(const struct config *config, struct error *error)
{
    const struct settings *settings = &config->settings;
    if ((settings->io != IO_SOCKET && !check_port(settings, error)) ||
        !check_addresses(config, error))
        return false;
    warn_of_capabilities(config);
    return true;
}
