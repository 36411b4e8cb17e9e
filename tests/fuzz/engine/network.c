#include "tests/fuzz/engine/network.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "dataplane/base/loop.h"
#include "tests/fuzz/engine/machine.h"
#include "tests/fuzz/engine/meter.h"
#include "tests/fuzz/engine/wrap.h"
#include "tests/fuzz/engine/zones.h"
#include "tests/fuzz/fuzz.h"
#include "validator/base/util.h"

enum {
    EPOLL_FD = 1 << 24, /* above any real one; the sockets follow */
    MAX_SOCKETS = 1024,
    MAX_DATAGRAM = 1232,
    MISHAP_ODDS = 32, /* of so many values of the knob, most leave the response alone */
};

enum mishap {
    MISHAP_NONE,
    MISHAP_LOST,
    MISHAP_LATE,
    MISHAP_RCODE,
    MISHAP_FLAGS,
    MISHAP_CUT_SHORT,
    MISHAP_OCTET,
    MISHAP_EMPTY,
};

struct packet {
    struct packet *next;
    uint64_t arrives;
    size_t size, taken;
    uint8_t wire[];
};

static struct endpoint {
    bool open, stream;
    struct epoll_event watched;
    struct packet *packets;
} sockets[MAX_SOCKETS];
static size_t sockets_end; /* none from here on is open */

static struct endpoint *endpoint_of(int fd)
{
    REQUIRE(fd > EPOLL_FD && fd <= EPOLL_FD + MAX_SOCKETS && sockets[fd - EPOLL_FD - 1].open);
    return &sockets[fd - EPOLL_FD - 1];
}

static bool is_readable(const struct endpoint *endpoint)
{
    return endpoint->packets && endpoint->packets->arrives <= machine.now;
}

static uint32_t events_of(const struct endpoint *endpoint)
{
    return endpoint->watched.events & (EPOLLOUT | (is_readable(endpoint) ? EPOLLIN : 0));
}

static void drop_packet(struct endpoint *endpoint)
{
    struct packet *packet = endpoint->packets;
    endpoint->packets = packet->next;
    free(packet);
}

bool network_is_ready(void)
{
    for (size_t i = 0; i < sockets_end; i++)
        if (events_of(&sockets[i]))
            return true;
    return false;
}

unsigned network_open_sockets(void)
{
    unsigned count = 0;
    for (size_t i = 0; i < sockets_end; i++)
        count += sockets[i].open;
    return count;
}

/* The question is left whole, so that the response is taken. Returns the new size. */
static size_t damage(enum mishap mishap, uint8_t place, uint8_t *wire, size_t start, size_t size)
{
    size_t at = start + (size - start) * place / 256;
    if (mishap == MISHAP_RCODE)
        wire[3] = (wire[3] & ~FLAG_RCODE) | place % 8;
    if (mishap == MISHAP_FLAGS)
        store16(wire + 2, load16(wire + 2) ^ PICK(place, FLAG_RA, FLAG_AA, FLAG_AD, FLAG_TC));
    if (mishap == MISHAP_OCTET && at < size)
        wire[at] ^= 1 << place % 8;
    if (mishap == MISHAP_EMPTY) {
        memset(wire + 6, 0, 6);
        return start;
    }
    return mishap == MISHAP_CUT_SHORT ? at : size;
}

static void answer(struct endpoint *endpoint, const uint8_t *message, size_t message_size)
{
    static struct response response;
    static uint8_t wire[DNS_MAX_MESSAGE];
    struct query query;
    REQUIRE(query_parse(&query, message, message_size) == QUERY_OK);
    meter.spent.farm_queries++;
    struct question question = {name_of(&query.name), query.type};
    const uint8_t *knobs = world_knobs(question);
    enum mishap mishap = knobs[KNOB_MISHAP] % MISHAP_ODDS;
    if (knobs[KNOB_MISHAP] >= 128 && query.id % 2) /* some tries fare better */
        mishap = MISHAP_NONE;
    if (mishap == MISHAP_LOST)
        return;
    response_start(&response, question, knobs);
    zones_answer(&response);
    size_t start = DNS_HEADER_SIZE + question.name.size + 4U;
    size_t size = damage(mishap, knobs[KNOB_MISHAP_PLACE], wire, start,
                         response_finish(&response, query.id, wire));
    if (!endpoint->stream && size > MAX_DATAGRAM) {
        size = damage(MISHAP_EMPTY, 0, wire, start, size);
        store16(wire + 2, load16(wire + 2) | FLAG_TC);
    }
    meter.unmetered_cost += size;

    size_t prefix = endpoint->stream ? 2 : 0;
    struct packet *packet = malloc(sizeof *packet + prefix + size);
    REQUIRE(packet);
    uint64_t delay = mishap == MISHAP_LATE ? knobs[KNOB_MISHAP_PLACE] * (20 * MILLISECOND) : 0;
    *packet = (struct packet){.arrives = machine.now + delay, .size = prefix + size};
    store16(packet->wire, (uint16_t)size);
    memcpy(packet->wire + prefix, wire, size);
    struct packet **place = &endpoint->packets;
    while (*place && (*place)->arrives <= packet->arrives)
        place = &(*place)->next;
    packet->next = *place;
    *place = packet;
}

static void take_query(int fd, const uint8_t *message, size_t size)
{
    bool was_running = meter_run(false);
    answer(endpoint_of(fd), message, size);
    meter_run(was_running);
}

REPLACE(int, socket, int family, int type, int protocol)
{
    (void)family;
    (void)protocol;
    size_t i = 0;
    while (i < MAX_SOCKETS && sockets[i].open)
        i++;
    REQUIRE(i < MAX_SOCKETS);
    sockets[i] = (struct endpoint){true, (type & ~(SOCK_NONBLOCK | SOCK_CLOEXEC)) == SOCK_STREAM};
    sockets_end = MAX(sockets_end, i + 1);
    return EPOLL_FD + 1 + (int)i;
}

REPLACE(int, connect, int fd, const struct sockaddr *address, socklen_t size)
{
    REQUIRE(endpoint_of(fd) && address && size > 0);
    return 0;
}

REPLACE(int, close, int fd)
{
    if (fd <= EPOLL_FD)
        return fd == EPOLL_FD ? 0 : REAL(close)(fd);
    struct endpoint *endpoint = endpoint_of(fd);
    while (endpoint->packets)
        drop_packet(endpoint);
    *endpoint = (struct endpoint){0};
    while (sockets_end > 0 && !sockets[sockets_end - 1].open)
        sockets_end--;
    return 0;
}

REPLACE(int, sendmmsg, int fd, struct mmsghdr *messages, unsigned count, int flags)
{
    (void)flags;
    for (unsigned i = 0; i < count; i++)
        take_query(fd, messages[i].msg_hdr.msg_iov->iov_base, messages[i].msg_hdr.msg_iov->iov_len);
    return (int)count;
}

REPLACE(ssize_t, send, int fd, const void *data, size_t size, int flags)
{
    (void)flags;
    REQUIRE(size > 2 && load16(data) == size - 2);
    take_query(fd, (const uint8_t *)data + 2, size - 2);
    return (ssize_t)size;
}

REPLACE(ssize_t, recv, int fd, void *out, size_t room, int flags)
{
    (void)flags;
    struct endpoint *endpoint = endpoint_of(fd);
    if (!is_readable(endpoint)) {
        errno = EAGAIN;
        return -1;
    }
    struct packet *packet = endpoint->packets;
    size_t size = MIN(room, packet->size - packet->taken);
    memcpy(out, packet->wire + packet->taken, size);
    packet->taken += size;
    if (!endpoint->stream || packet->taken == packet->size)
        drop_packet(endpoint);
    return (ssize_t)size;
}

REPLACE(int, recvmmsg, int fd, struct mmsghdr *messages, unsigned count, int flags,
        struct timespec *timeout)
{
    (void)timeout;
    int received = 0;
    for (struct mmsghdr *message = messages; message < messages + count; message++, received++) {
        const struct iovec *room = message->msg_hdr.msg_iov;
        ssize_t size = __wrap_recv(fd, room->iov_base, room->iov_len, flags);
        if (size < 0)
            break;
        message->msg_len = (unsigned)size;
    }
    return received ?: -1;
}

REPLACE(int, epoll_create1, int flags)
{
    (void)flags;
    return EPOLL_FD;
}

REPLACE(int, epoll_ctl, int epoll, int operation, int fd, struct epoll_event *event)
{
    REQUIRE(epoll == EPOLL_FD);
    endpoint_of(fd)->watched = operation == EPOLL_CTL_DEL ? (struct epoll_event){0} : *event;
    return 0;
}

REPLACE(int, epoll_wait, int epoll, struct epoll_event *events, int room, int timeout)
{
    REQUIRE(epoll == EPOLL_FD && timeout == 0);
    int count = 0;
    for (size_t i = 0; i < sockets_end && count < room; i++)
        if (events_of(&sockets[i]))
            events[count++] = (struct epoll_event){events_of(&sockets[i]), sockets[i].watched.data};
    return count;
}
