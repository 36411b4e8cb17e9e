#include "dataplane/io/listen.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

enum {
    SOCKET_BUFFER = 4 << 20,
};

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof value);
}

static void tune_udp(int fd, const struct address *address)
{
    /* The forced forms need privileges, and then override the system's limit. */
    set_option(fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER);
    set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, SOCKET_BUFFER);
    set_option(fd, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER);
    set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, SOCKET_BUFFER);
    /* Forged ICMP must not make us fragment (RFC 9715 3.1). */
    if (ip_is_v4(&address->ip)) {
        set_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT);
        set_option(fd, IPPROTO_IP, IP_PKTINFO, ip_is_wildcard(&address->ip));
    } else {
        set_option(fd, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_OMIT);
        set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, ip_is_wildcard(&address->ip));
    }
}

/* The flag follows. */
static const char *remedy(int cause)
{
    switch (cause) {
    case EADDRINUSE:
        return "stop the program that holds it, or choose another with";
    case EACCES:
        return "run as root, grant CAP_NET_BIND_SERVICE, or choose a port above 1023 with";
    case EADDRNOTAVAIL:
        return "add the address to an interface, or choose one that this machine has with";
    default:
        return "choose another address with";
    }
}

static int open_socket(struct listening listening, int type, bool shared, struct error *error)
{
    const struct address *address = listening.address;
    union sockaddr_any local;
    socklen_t size = address_to_sockaddr(address, &local);
    int fd = socket(local.any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        set_option(fd, SOL_SOCKET, SO_REUSEPORT, shared);
        if (local.any.sa_family == AF_INET6)
            set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
        if (type == SOCK_DGRAM) {
            tune_udp(fd, address);
        } else {
            set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
            set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
        }
        if (bind(fd, &local.any, size) == 0 && (type == SOCK_DGRAM || listen(fd, SOMAXCONN) == 0))
            return fd;
    }
    int cause = errno;
    char text[ADDRESS_TEXT_SIZE];
    fail(error, "cannot listen on %s (%s): %s; %s %s", address_to_text(address, text),
         type == SOCK_DGRAM ? "UDP" : "TCP", strerror(cause), remedy(cause),
         listeners_flag(listening.kind));
    if (fd >= 0)
        close(fd);
    return -1;
}

static bool is_free(struct listening listening, int type, struct error *error)
{
    int fd = open_socket(listening, type, false, error);
    return fd >= 0 && close(fd) == 0;
}

bool listen_check_free(struct listening listening, struct error *error)
{
    return (listening.kind != LISTENER_PLAIN || is_free(listening, SOCK_DGRAM, error)) &&
           is_free(listening, SOCK_STREAM, error);
}

int listen_open(const struct address *address, int socket_type, struct error *error)
{
    return open_socket((struct listening){address, LISTENER_PLAIN}, socket_type, true, error);
}
