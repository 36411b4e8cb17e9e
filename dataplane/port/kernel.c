#include "dataplane/port/kernel.h"

#include <errno.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <libmnl/libmnl.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/ethtool.h>
#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>

enum {
    RULE_PRIORITY = 32000, /* just before the main table */
    DISCARD_PORT = 9,
};

struct request {
    _Alignas(struct nlmsghdr) char buffer[1024]; /* and then the reply */
    struct nlmsghdr *header;
};

static bool interface_ioctl(unsigned long operation, struct ifreq *request)
{
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool done = ioctl(fd, operation, request) == 0;
    close(fd);
    return done;
}

unsigned interface_mtu(unsigned index)
{
    struct ifreq request = {0};
    bool known = if_indextoname(index, request.ifr_name) && interface_ioctl(SIOCGIFMTU, &request);
    return known ? (unsigned)request.ifr_mtu : 0;
}

/* IFF_RUNNING follows the carrier by up to a second, so it is only for drivers without ethtool. */
enum carrier interface_carrier(unsigned index)
{
    struct ifreq request = {.ifr_ifindex = (int)index};
    if (!interface_ioctl(SIOCGIFNAME, &request))
        return errno == ENODEV ? CARRIER_GONE : CARRIER_UNKNOWN;
    struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
    request.ifr_data = (void *)&link;
    if (interface_ioctl(SIOCETHTOOL, &request))
        return link.data ? CARRIER_ON : CARRIER_OFF;
    if (!interface_ioctl(SIOCGIFFLAGS, &request))
        return CARRIER_UNKNOWN;
    return request.ifr_flags & IFF_RUNNING ? CARRIER_ON : CARRIER_OFF;
}

struct channels interface_channels(const char *name)
{
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
    struct ifreq request = {.ifr_data = (void *)&channels};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    interface_ioctl(SIOCETHTOOL, &request);
    return (struct channels){channels.combined_count, channels.rx_count};
}

bool interface_has_addresses(const char *name)
{
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return true;
    bool found = false;
    for (const struct ifaddrs *one = all; one; one = one->ifa_next) {
        const union sockaddr_any *address = (const void *)one->ifa_addr;
        if (address && strcmp(one->ifa_name, name) == 0)
            found |= address->any.sa_family == AF_INET ||
                     (address->any.sa_family == AF_INET6 && address->v6.sin6_scope_id == 0);
    }
    freeifaddrs(all);
    return found;
}

/* Returns the zeroed fixed part of the message. */
static void *request_start(struct request *request, uint16_t type, uint16_t flags, size_t size)
{
    memset(request->buffer, 0, sizeof request->buffer);
    request->header = mnl_nlmsg_put_header(request->buffer);
    request->header->nlmsg_type = type;
    request->header->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    return mnl_nlmsg_put_extra_header(request->header, size);
}

static void request_put_ip(struct request *request, uint16_t attribute, const struct ip_address *ip)
{
    size_t size;
    const uint8_t *bytes = ip_native(ip, &size);
    mnl_attr_put(request->header, attribute, size, bytes);
}

/* That the thing exists already is no failure. */
static bool request_send(struct request *request)
{
    struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
    if (!socket)
        return false;
    ssize_t size = mnl_socket_sendto(socket, request->header, request->header->nlmsg_len);
    if (size > 0)
        size = mnl_socket_recvfrom(socket, request->buffer, sizeof request->buffer);
    bool done = size > 0 && mnl_cb_run(request->buffer, (size_t)size, 0, 0, NULL, NULL) >= 0;
    int cause = errno;
    mnl_socket_close(socket);
    errno = cause;
    return done || cause == EEXIST;
}

bool interface_bring_up(unsigned index, const uint8_t mac[6], unsigned mtu)
{
    struct request request;
    struct ifinfomsg *link = request_start(&request, RTM_NEWLINK, 0, sizeof *link);
    link->ifi_index = (int)index;
    link->ifi_flags = link->ifi_change = IFF_UP;
    mnl_attr_put(request.header, IFLA_ADDRESS, 6, mac);
    mnl_attr_put_u32(request.header, IFLA_MTU, mtu);
    return request_send(&request);
}

bool interface_add_address(unsigned index, const struct prefix *prefix)
{
    struct request request;
    struct ifaddrmsg *address =
        request_start(&request, RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, sizeof *address);
    address->ifa_family = (uint8_t)ip_family(&prefix->ip);
    address->ifa_prefixlen = prefix->length - (ip_is_v4(&prefix->ip) ? IPV4_PREFIX_BASE : 0);
    address->ifa_flags = IFA_F_NODAD; /* or it could not be bound yet */
    address->ifa_index = index;
    request_put_ip(&request, IFA_LOCAL, &prefix->ip);
    return request_send(&request);
}

bool route_add_default(unsigned index, int family, const struct ip_address *gateway, uint32_t table)
{
    struct request request;
    struct rtmsg *route =
        request_start(&request, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_EXCL, sizeof *route);
    route->rtm_family = (uint8_t)family;
    route->rtm_protocol = RTPROT_STATIC;
    route->rtm_type = RTN_UNICAST;
    route->rtm_scope = gateway ? RT_SCOPE_UNIVERSE : RT_SCOPE_LINK;
    route->rtm_flags = gateway ? RTNH_F_ONLINK : 0;
    mnl_attr_put_u32(request.header, RTA_TABLE, table);
    mnl_attr_put_u32(request.header, RTA_OIF, index);
    mnl_attr_put_u32(request.header, RTA_PRIORITY, INT32_MAX);
    if (gateway)
        request_put_ip(&request, RTA_GATEWAY, gateway);
    return request_send(&request);
}

static bool change_rule(uint16_t type, uint16_t flags, const struct ip_address *source,
                        uint32_t table)
{
    struct request request;
    struct fib_rule_hdr *rule = request_start(&request, type, flags, sizeof *rule);
    rule->family = (uint8_t)ip_family(source);
    rule->src_len = ip_is_v4(source) ? 32 : 128;
    rule->action = FR_ACT_TO_TBL;
    request_put_ip(&request, FRA_SRC, source);
    mnl_attr_put_u32(request.header, FRA_PRIORITY, RULE_PRIORITY);
    mnl_attr_put_u32(request.header, FRA_TABLE, table);
    return request_send(&request);
}

bool route_add_rule(const struct ip_address *source, uint32_t table)
{
    route_remove_rule(source, RT_TABLE_UNSPEC); /* matches any */
    return change_rule(RTM_NEWRULE, NLM_F_CREATE | NLM_F_EXCL, source, table);
}

void route_remove_rule(const struct ip_address *source, uint32_t table)
{
    change_rule(RTM_DELRULE, 0, source, table);
}

/* After the reply's fixed part. NULL if it is not there, or shorter than `size`. */
static const void *reply_attribute(const struct request *request, size_t fixed_size, uint16_t type,
                                   size_t size)
{
    const struct nlattr *attribute;
    mnl_attr_for_each (attribute, request->header, (unsigned)fixed_size)
        if (mnl_attr_get_type(attribute) == type && mnl_attr_get_payload_len(attribute) >= size)
            return mnl_attr_get_payload(attribute);
    return NULL;
}

bool route_look_up(const struct ip_address *destination, struct route *route)
{
    struct request request;
    struct rtmsg *message = request_start(&request, RTM_GETROUTE, 0, sizeof *message);
    size_t size = ip_is_v4(destination) ? 4 : 16;
    message->rtm_family = (uint8_t)ip_family(destination);
    message->rtm_dst_len = (uint8_t)(8 * size);
    request_put_ip(&request, RTA_DST, destination);
    if (!request_send(&request) || request.header->nlmsg_type != RTM_NEWROUTE ||
        message->rtm_type != RTN_UNICAST ||
        reply_attribute(&request, sizeof *message, RTA_VIA, 0) ||
        reply_attribute(&request, sizeof *message, RTA_ENCAP, 0))
        return false;
    const uint32_t *interface =
        reply_attribute(&request, sizeof *message, RTA_OIF, sizeof *interface);
    const void *source = reply_attribute(&request, sizeof *message, RTA_PREFSRC, size);
    const void *gateway = reply_attribute(&request, sizeof *message, RTA_GATEWAY, size);
    if (!interface || !source)
        return false;
    struct ip_address (*from)(const void *) = size == 4 ? ip_from_v4 : ip_from_v6;
    *route = (struct route){*interface, from(source), gateway ? from(gateway) : *destination};
    return true;
}

/* Telling the kernel to check on a neighbour takes CAP_NET_ADMIN. Sending it something does not. */
static void nudge(unsigned index, const struct ip_address *ip)
{
    union sockaddr_any to;
    socklen_t size = address_to_sockaddr(&(struct address){*ip, index, DISCARD_PORT}, &to);
    int fd = socket(to.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    setsockopt(fd, SOL_SOCKET, SO_BINDTOIFINDEX, &index, sizeof index);
    sendto(fd, "", 0, MSG_DONTROUTE, &to.any, size);
    close(fd);
}

bool neighbour_look_up(unsigned index, const struct ip_address *ip, uint8_t mac[6])
{
    struct request request;
    struct ndmsg *message = request_start(&request, RTM_GETNEIGH, 0, sizeof *message);
    message->ndm_family = (uint8_t)ip_family(ip);
    message->ndm_ifindex = (int)index;
    request_put_ip(&request, NDA_DST, ip);
    bool found = request_send(&request) && request.header->nlmsg_type == RTM_NEWNEIGH;
    /* The kernel gives the address only while it holds it valid. */
    const void *address = found ? reply_attribute(&request, sizeof *message, NDA_LLADDR, 6) : NULL;
    if (address)
        memcpy(mac, address, 6);
    if (!found || message->ndm_state == NUD_NONE || (message->ndm_state & (NUD_STALE | NUD_FAILED)))
        nudge(index, ip);
    return address != NULL;
}

char interface_set_sysctl(const char *family, const char *name, const char *key, char digit)
{
    char path[128];
    snprintf(path, sizeof path, "/proc/sys/net/%s/conf/%s/%s", family, name, key);
    int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        return 0;
    char old;
    if (pread(fd, &old, 1, 0) != 1 || pwrite(fd, &digit, 1, 0) != 1)
        old = 0;
    close(fd);
    return old;
}
