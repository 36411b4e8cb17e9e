#include "dataplane/farm/udp.h"

#include <errno.h>
#include <stdlib.h>

#include "dataplane/farm/sockets.h"
#include "dataplane/settings/settings.h"
#include "validator/base/util.h"

enum {
    BATCH = 8,       /* datagrams in a system call */
    MAX_BATCHES = 8, /* that are read from one socket in a turn */
    DOUBLINGS = 12,  /* of a socket's queries, as sockets go from plentiful to used up */
};

struct udp_socket {
    struct watch watch;
    struct udp_transport *udp;
    LIST_ENTRY(udp_socket) others; /* unless it has failed */
    uint8_t resolver;
    bool in_use; /* it has sent queries */
    int error;
    size_t joined;
    unsigned holders; /* its open queries, the transport while it fills, a callback while it runs */
    struct timer failure;
    LIST_HEAD(, udp_query) queries;
    unsigned unsent_count;
    struct attempt *unsent[BATCH];
};

static void release(struct udp_socket *sock)
{
    if (--sock->holders > 0)
        return;
    if (!sock->error)
        LIST_REMOVE(sock, others);
    sock->udp->socket_count--;
    timer_cancel(sock->udp->loop, &sock->failure);
    loop_unwatch(sock->udp->loop, &sock->watch);
    free(sock);
}

/* The caller then lets go of the transport's hold. */
static void stop_filling(struct udp_socket *sock)
{
    sock->udp->filling[sock->resolver] = NULL;
    sock->udp->filling_set &= ~resolver_bit(sock->resolver);
}

/* No query joins it after this. */
static void mark_failed(struct udp_socket *sock, int error)
{
    if (!sock->error)
        LIST_REMOVE(sock, others);
    sock->error = error;
}

/* The caller holds the socket, which has failed. */
static void break_all(struct udp_socket *sock)
{
    if (sock->udp->filling[sock->resolver] == sock) {
        stop_filling(sock);
        sock->holders--;
    }
    while (!LIST_EMPTY(&sock->queries))
        attempt_broke(LIST_FIRST(&sock->queries)->attempt, sock->error);
}

static void deliver(struct udp_socket *sock, struct bytes response, bool truncated)
{
    struct udp_query *query;
    LIST_FOREACH (query, &sock->queries, on_socket) {
        struct attempt *attempt = query->attempt;
        if (attempt_is_answered_by(attempt, response)) {
            attempt_replied(attempt, response, truncated);
            return;
        }
        if (attempt_is_refused_by(attempt, response)) {
            attempt_refused(attempt, response);
            return;
        }
    }
    count(&sock->udp->loop->counters.upstream_mismatches);
}

/* Returns whether more may be waiting. */
static bool receive_batch(struct udp_socket *sock)
{
    uint8_t buffers[BATCH][MAX_EDNS_SIZE];
    struct iovec parts[BATCH];
    struct mmsghdr messages[BATCH];
    unsigned room = (unsigned)MIN(sock->joined, (size_t)BATCH);
    for (unsigned i = 0; i < room; i++) {
        parts[i] = (struct iovec){buffers[i], sizeof buffers[i]};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
    }
    int received = recvmmsg(sock->watch.fd, messages, room, 0, NULL);
    if (received < 0 && !socket_error_is_local(errno)) {
        mark_failed(sock, errno);
        break_all(sock);
    }
    for (int i = 0; i < received; i++)
        deliver(sock, (struct bytes){buffers[i], messages[i].msg_len},
                messages[i].msg_hdr.msg_flags & MSG_TRUNC);
    return received == BATCH && !LIST_EMPTY(&sock->queries);
}

static void readable(struct watch *watch, uint32_t events)
{
    (void)events;
    struct udp_socket *sock = CONTAINER_OF(watch, struct udp_socket, watch);
    sock->holders++;
    for (unsigned i = 0; i < MAX_BATCHES && receive_batch(sock); i++)
        continue;
    release(sock);
}

static void report_failure(struct timer *timer)
{
    struct udp_socket *sock = CONTAINER_OF(timer, struct udp_socket, failure);
    sock->holders++;
    break_all(sock);
    release(sock);
}

static void send_queries(struct udp_socket *sock)
{
    struct query_packet packets[BATCH];
    struct iovec parts[BATCH];
    struct mmsghdr messages[BATCH];
    unsigned total = sock->unsent_count;
    sock->unsent_count = 0;
    sock->in_use = true;
    for (unsigned i = 0; i < total; i++) {
        attempt_write_query(sock->unsent[i], &packets[i]);
        parts[i] = (struct iovec){packets[i].bytes, packets[i].size};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
        attempt_note_sent(sock->unsent[i], &packets[i]);
    }
    /* Only a call that sends nothing tells why. */
    unsigned sent = 0;
    for (int more; sent < total; sent += (unsigned)more) {
        more = sendmmsg(sock->watch.fd, messages + sent, total - sent, 0);
        if (more <= 0)
            break;
    }
    if (sent < total && socket_error_is_local(errno)) {
        while (sent < total)
            attempt_dropped(sock->unsent[sent++]);
    } else if (sent < total) {
        mark_failed(sock, errno);
        timer_set(sock->udp->loop, &sock->failure, 0);
    }
    stop_filling(sock);
    release(sock);
}

void udp_transport_flush(struct udp_transport *udp)
{
    FOR_EACH_RESOLVER (i, udp->filling_set)
        send_queries(udp->filling[i]);
}

/* Puts a new socket at the head of the resolver's list. Returns 0, or an errno. */
static int open_socket(struct udp_transport *udp, const struct attempt *attempt)
{
    if (udp->socket_count >= sockets_udp_share())
        return EMFILE;
    struct udp_socket *sock = malloc(sizeof *sock);
    if (!sock)
        return ENOMEM;
    *sock = (struct udp_socket){
        .watch = {.fd = socket_connect(attempt->address, SOCK_DGRAM), .ready = readable},
        .udp = udp,
        .resolver = attempt->resolver,
        .failure.expired = report_failure,
    };
    if (sock->watch.fd < 0 || !loop_watch(udp->loop, &sock->watch, EPOLLIN)) {
        int error = errno;
        loop_unwatch(udp->loop, &sock->watch);
        free(sock);
        return error;
    }
    LIST_INSERT_HEAD(&udp->sockets[attempt->resolver], sock, others);
    udp->socket_count++;
    return 0;
}

/* Whether the socket should take more, to spare a new one. The last quarter of the thread's share
 * is kept for resolvers that have no socket. */
static bool must_take_more(const struct udp_socket *sock)
{
    size_t held = sock->udp->socket_count;
    size_t quarter = sockets_udp_share() / 4;
    if (held >= 3 * quarter)
        return true;
    return held >= 2 * quarter &&
           sock->joined < (size_t)2 << (DOUBLINGS * (held - 2 * quarter) / quarter);
}

static int start_filling(struct udp_transport *udp, const struct attempt *attempt)
{
    struct udp_socket *sock = LIST_FIRST(&udp->sockets[attempt->resolver]);
    if (!sock || !must_take_more(sock)) {
        int error = open_socket(udp, attempt);
        if (error && !(sock && socket_error_is_local(error)))
            return error;
        sock = LIST_FIRST(&udp->sockets[attempt->resolver]);
    }
    sock->holders++;
    udp->filling[attempt->resolver] = sock;
    udp->filling_set |= resolver_bit(attempt->resolver);
    return 0;
}

int udp_query_open(struct udp_transport *udp, struct udp_query *query, struct attempt *attempt)
{
    struct udp_socket *sock = udp->filling[attempt->resolver];
    if (sock && sock->unsent_count == BATCH)
        send_queries(sock);
    int error = udp->filling[attempt->resolver] ? 0 : start_filling(udp, attempt);
    if (error)
        return error;
    sock = udp->filling[attempt->resolver];
    if (sock->in_use)
        count(&udp->loop->counters.upstream_shared);
    *query = (struct udp_query){.socket = sock, .attempt = attempt};
    LIST_INSERT_HEAD(&sock->queries, query, on_socket);
    sock->unsent[sock->unsent_count++] = attempt;
    sock->joined++;
    sock->holders++;
    return 0;
}

void udp_query_close(struct udp_query *query)
{
    struct udp_socket *sock = query->socket;
    LIST_REMOVE(query, on_socket);
    for (unsigned i = 0; i < sock->unsent_count; i++)
        if (sock->unsent[i] == query->attempt)
            sock->unsent[i] = sock->unsent[--sock->unsent_count];
    query->socket = NULL;
    release(sock);
}
