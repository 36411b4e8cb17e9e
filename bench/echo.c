/* Sends each query back with QR set and nothing else done: the most that a path can carry.
 *
 * echo socket|xdp INTERFACE ADDRESS */
#include <poll.h>

#include "bench/reflect.h"
#include "dataplane/io/listen.h"
#include "dataplane/port/open.h"

enum {
    BURST = 64,
};

static void echo_socket(int fd)
{
    static uint8_t buffers[BURST][DNS_CLASSIC_UDP_SIZE];
    union sockaddr_any peers[BURST];
    struct iovec parts[BURST];
    struct mmsghdr messages[BURST];
    for (;;) {
        for (size_t i = 0; i < BURST; i++) {
            parts[i] = (struct iovec){buffers[i], sizeof buffers[i]};
            messages[i].msg_hdr = (struct msghdr){&peers[i], sizeof peers[i], &parts[i], 1};
        }
        int received = recvmmsg(fd, messages, BURST, 0, NULL);
        for (int i = 0; i < received; i++) {
            buffers[i][2] |= FLAG_QR >> 8;
            parts[i].iov_len = messages[i].msg_len;
        }
        if (received > 0)
            sendmmsg(fd, messages, (unsigned)received, 0);
        else
            poll(&(struct pollfd){fd, POLLIN, 0}, 1, -1);
    }
}

static void echo_port(const struct port *port)
{
    for (;;)
        reflect_burst(&port->queues[0]);
}

int main(int argc, char *argv[])
{
    struct address address;
    struct error error = {"wrong arguments; see the top of bench/echo.c"};
    if (argc == 4 && address_parse(&address, argv[3], DNS_PORT)) {
        struct settings settings = {.io = IO_XDP, .interface = argv[2], .listen = {&address, 1}};
        bool xdp = strcmp(argv[1], "xdp") == 0;
        const struct port *port = xdp ? port_open(&settings, 1, &error) : NULL;
        int fd = xdp ? -1 : listen_open(&address, SOCK_DGRAM, &error);
        if (port)
            echo_port(port);
        if (fd >= 0)
            echo_socket(fd);
    }
    log_line("%s", error.text);
    return EXIT_FAILURE;
}
