#include "dataplane/io/udp.h"

#include <stdlib.h>

#include "dataplane/io/gather.h"
#include "dataplane/io/listen.h"
#include "validator/base/util.h"

enum {
    BATCH = 64,
};

struct datagram {
    union sockaddr_any peer;
    struct iovec part;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in6_pktinfo))];
    uint8_t data[MAX_EDNS_SIZE];
};

struct batch {
    struct mmsghdr messages[BATCH];
    struct datagram datagrams[BATCH];
};

struct udp_socket {
    struct watch watch;
    struct sender sender;
    struct udp_server *server;
    struct address address;
    bool wildcard;
};

struct udp_server {
    struct engine *engine;
    struct batch in, out;
    struct udp_socket *filling; /* the socket of all that is in `out` */
    unsigned unsent;
    struct gather gather;
    size_t socket_count;
    struct udp_socket sockets[];
};

void udp_server_flush(struct udp_server *server)
{
    for (unsigned done = 0; done < server->unsent;) {
        int sent = sendmmsg(server->filling->watch.fd, server->out.messages + done,
                            server->unsent - done, 0);
        if (sent <= 0) /* the first one failed; go on after it */
            count(&server->engine->context.loop.counters.drop_send_failed);
        done += (unsigned)MAX(sent, 1);
    }
    server->unsent = 0;
}

/* Where the socket's next reply is to be written. */
static uint8_t *reserve(struct udp_socket *socket)
{
    struct udp_server *server = socket->server;
    if (server->unsent == BATCH || server->filling != socket)
        udp_server_flush(server);
    server->filling = socket;
    return server->out.datagrams[server->unsent].data;
}

static void set_source(struct msghdr *message, const struct ip_address *source)
{
    struct in_pktinfo v4 = {0};
    struct in6_pktinfo v6 = {0};
    memcpy(&v4.ipi_spec_dst, source->bytes + IPV4_OFFSET, sizeof v4.ipi_spec_dst);
    memcpy(&v6.ipi6_addr, source->bytes, sizeof v6.ipi6_addr);
    bool is_v4 = ip_is_v4(source);
    size_t size = is_v4 ? sizeof v4 : sizeof v6;
    struct cmsghdr *control = message->msg_control;
    control->cmsg_level = is_v4 ? IPPROTO_IP : IPPROTO_IPV6;
    control->cmsg_type = is_v4 ? IP_PKTINFO : IPV6_PKTINFO;
    control->cmsg_len = CMSG_LEN(size);
    memcpy(CMSG_DATA(control), is_v4 ? (void *)&v4 : (void *)&v6, size);
    message->msg_controllen = CMSG_SPACE(size);
}

static void commit(struct udp_socket *socket, const struct return_path *path, size_t size)
{
    struct udp_server *server = socket->server;
    struct datagram *datagram = &server->out.datagrams[server->unsent];
    struct msghdr *message = &server->out.messages[server->unsent++].msg_hdr;
    datagram->part.iov_len = size;
    message->msg_namelen = address_to_sockaddr(&path->peer, &datagram->peer);
    message->msg_controllen = 0;
    if (socket->wildcard)
        set_source(message, &path->local.ip);
}

static void send_later_reply(struct sender *sender, const struct return_path *path,
                             const uint8_t *reply, size_t size)
{
    struct udp_socket *socket = CONTAINER_OF(sender, struct udp_socket, sender);
    memcpy(reserve(socket), reply, size);
    commit(socket, path, size);
}

static void read_destination(struct msghdr *message, struct ip_address *destination)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    if (!control)
        return;
    const uint8_t *info = CMSG_DATA(control);
    if (control->cmsg_level == IPPROTO_IP)
        *destination = ip_from_v4(info + offsetof(struct in_pktinfo, ipi_addr));
    else
        *destination = ip_from_v6(info + offsetof(struct in6_pktinfo, ipi6_addr));
}

static void make_receivable(struct batch *batch, size_t i)
{
    batch->messages[i].msg_hdr.msg_namelen = sizeof batch->datagrams[i].peer;
    batch->messages[i].msg_hdr.msg_controllen = sizeof batch->datagrams[i].control;
}

static void readable(struct watch *watch, uint32_t events)
{
    (void)events;
    struct udp_socket *socket = CONTAINER_OF(watch, struct udp_socket, watch);
    struct udp_server *server = socket->server;
    int received = recvmmsg(watch->fd, server->in.messages, BATCH, 0, NULL);
    server->engine->clients_waiting |= received == BATCH;
    size_t total = (size_t)MAX(received, 0);
    gather_note(&server->gather, total, server->engine->context.loop.now);
    struct arrival arrivals[BATCH];
    for (size_t i = 0; i < total; i++) {
        struct mmsghdr *message = &server->in.messages[i];
        arrivals[i].request.path = (struct return_path){
            .sender = &socket->sender,
            .peer = address_from_sockaddr(&server->in.datagrams[i].peer),
            .local = socket->address,
            .max_reply = MAX_EDNS_SIZE,
        };
        read_destination(&message->msg_hdr, &arrivals[i].request.path.local.ip);
        arrival_read(server->engine, &arrivals[i], TRANSPORT_UDP,
                     (struct bytes){server->in.datagrams[i].data, message->msg_len});
        make_receivable(&server->in, i);
    }
    engine_look_ahead(server->engine, arrivals, total);
    for (size_t i = 0; i < total; i++) {
        int size = engine_answer(server->engine, &arrivals[i], reserve(socket));
        if (size > 0)
            commit(socket, &arrivals[i].request.path, (size_t)size);
    }
    udp_server_flush(server);
}

void udp_server_poll(struct udp_server *server)
{
    for (size_t i = 0; i < server->socket_count; i++)
        readable(&server->sockets[i].watch, EPOLLIN);
}

uint64_t udp_server_end_turn(struct udp_server *server)
{
    return gather_end_turn(&server->gather);
}

static void batch_init(struct batch *batch)
{
    for (size_t i = 0; i < BATCH; i++) {
        struct datagram *datagram = &batch->datagrams[i];
        datagram->part = (struct iovec){datagram->data, sizeof datagram->data};
        batch->messages[i].msg_hdr = (struct msghdr){
            .msg_name = &datagram->peer,
            .msg_iov = &datagram->part,
            .msg_iovlen = 1,
            .msg_control = datagram->control,
        };
        make_receivable(batch, i);
    }
}

struct udp_server *udp_server_new(struct engine *engine, struct error *error)
{
    const struct address_list *listen = &engine->context.settings->listen;
    struct udp_server *server = calloc(1, sizeof *server + listen->count * sizeof *server->sockets);
    if (!server)
        return NULL;
    server->engine = engine;
    batch_init(&server->in);
    batch_init(&server->out);
    for (size_t i = 0; i < listen->count; i++) {
        struct udp_socket *socket = &server->sockets[server->socket_count++];
        *socket = (struct udp_socket){
            .watch = {.fd = listen_open(&listen->items[i], SOCK_DGRAM, error), .ready = readable},
            .sender.send = send_later_reply,
            .server = server,
            .address = listen->items[i],
            .wildcard = ip_is_wildcard(&listen->items[i].ip),
        };
        if (socket->watch.fd < 0 || !loop_watch(&engine->context.loop, &socket->watch, EPOLLIN)) {
            udp_server_free(server);
            return NULL;
        }
    }
    return server;
}

void udp_server_free(struct udp_server *server)
{
    for (size_t i = 0; server && i < server->socket_count; i++)
        loop_unwatch(&server->engine->context.loop, &server->sockets[i].watch);
    free(server);
}
