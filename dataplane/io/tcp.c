#include "dataplane/io/tcp.h"

#include <errno.h>
#include <stdlib.h>

#include "dataplane/io/listen.h"
#include "validator/base/util.h"

enum {
    ACCEPTS_PER_TURN = 16,
};

/* Each message follows its length (RFC 1035 4.2.2). */
static const struct stream_transport tcp_transport = {
    .kind = TRANSPORT_TCP,
    .read = stream_read,
    .has_message = stream_has_message,
    .take = stream_take,
    .queue = stream_queue,
    .write = stream_write,
    .free = stream_free,
};

struct listener {
    struct watch watch;
    struct timer pause;
    struct tcp_server *server;
};

struct tcp_server {
    struct loop *loop;
    struct connection_table *connections;
    size_t listener_count;
    struct listener listeners[];
};

static void resume_listening(struct timer *timer)
{
    struct listener *listener = CONTAINER_OF(timer, struct listener, pause);
    loop_rewatch(listener->server->loop, &listener->watch, EPOLLIN);
}

static void listener_ready(struct watch *watch, uint32_t events)
{
    (void)events;
    struct listener *listener = CONTAINER_OF(watch, struct listener, watch);
    struct tcp_server *server = listener->server;
    for (unsigned i = 0; i < ACCEPTS_PER_TURN; i++) {
        union sockaddr_any peer;
        socklen_t size = sizeof peer;
        int fd = accept4(watch->fd, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0 && (errno == EMFILE || errno == ENFILE)) { /* it stays readable: do not spin */
            loop_rewatch(server->loop, watch, 0);
            timer_set(server->loop, &listener->pause, 0);
            connections_evict(server->connections);
        }
        if (fd < 0)
            return;
        connections_adopt(server->connections, &tcp_transport, fd, address_from_sockaddr(&peer));
    }
}

struct tcp_server *tcp_server_new(struct loop *loop, const struct address_list *listen,
                                  struct connection_table *connections, struct error *error)
{
    struct tcp_server *server =
        calloc(1, sizeof *server + listen->count * sizeof *server->listeners);
    if (!server)
        return NULL;
    server->loop = loop;
    server->connections = connections;
    bool ready = true;
    for (size_t i = 0; ready && i < listen->count; i++) {
        struct listener *listener = &server->listeners[server->listener_count++];
        listener->server = server;
        listener->watch.fd = listen_open(&listen->items[i], SOCK_STREAM, error);
        listener->watch.ready = listener_ready;
        listener->pause.expired = resume_listening;
        ready = listener->watch.fd >= 0 && loop_watch(loop, &listener->watch, EPOLLIN);
    }
    if (ready)
        return server;
    tcp_server_free(server);
    return NULL;
}

void tcp_server_free(struct tcp_server *server)
{
    if (!server)
        return;
    for (size_t i = 0; i < server->listener_count; i++) {
        timer_cancel(server->loop, &server->listeners[i].pause);
        loop_unwatch(server->loop, &server->listeners[i].watch);
    }
    free(server);
}
