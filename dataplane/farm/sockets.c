#include "dataplane/farm/sockets.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "validator/base/util.h"

enum {
    LINUX_EPHEMERAL_PORTS = 28232,
    LEAST_SHARE = 2,
    MAX_CONNECTIONS = 512,
};

/* Ports and files belong to the process, so these do too. */
static _Atomic size_t udp_share = LINUX_EPHEMERAL_PORTS / 2;
static _Atomic size_t tcp_share = MAX_CONNECTIONS;

/* The last known number stands if the file cannot be read, as when descriptors have run out. */
static size_t ephemeral_ports(void)
{
    static size_t known = LINUX_EPHEMERAL_PORTS;
    FILE *file = fopen("/proc/sys/net/ipv4/ip_local_port_range", "re");
    if (!file)
        return known;
    char text[32];
    if (fgets(text, sizeof text, file)) {
        char *rest;
        unsigned long low = strtoul(text, &rest, 10);
        unsigned long high = strtoul(rest, NULL, 10);
        known = high >= low ? high - low + 1 : known;
    }
    fclose(file);
    return known;
}

void sockets_divide(unsigned threads)
{
    struct rlimit limit;
    size_t files = getrlimit(RLIMIT_NOFILE, &limit) == 0 ? limit.rlim_cur : SIZE_MAX;
    size_t ports = ephemeral_ports() / 2; /* UDP and TCP each have their own */
    size_t udp = MIN(ports, files / 8 * 3) / threads;
    size_t tcp = MIN(ports, files / 8) / threads;
    udp_share = MAX(udp, (size_t)LEAST_SHARE);
    tcp_share = MIN(MAX(tcp, (size_t)LEAST_SHARE), (size_t)MAX_CONNECTIONS);
}

size_t sockets_udp_share(void)
{
    return udp_share;
}

size_t sockets_tcp_share(void)
{
    return tcp_share;
}

/* The kernel picks a random source port, and lets in only the resolver's address and port. */
int socket_connect(const struct address *resolver, int socket_type)
{
    union sockaddr_any to;
    socklen_t size = address_to_sockaddr(resolver, &to);
    int fd = socket(to.any.sa_family, socket_type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, &to.any, size) != 0 && errno != EINPROGRESS) {
        int error = errno;
        close(fd);
        errno = error;
        return -1;
    }
    return fd;
}

bool socket_error_is_local(int error)
{
    switch (error) {
    case EMFILE:
    case ENFILE:
    case EAGAIN:        /* no UDP port, or a full send buffer */
    case EADDRNOTAVAIL: /* no TCP port */
    case EADDRINUSE:
    case ENOBUFS:
    case ENOMEM:
    case ENOSPC: /* no more epoll watches */
    case EINTR:
        return true;
    default:
        return false;
    }
}
