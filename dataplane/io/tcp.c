#include "dataplane/io/tcp.h"

#include <errno.h>
#include <stdlib.h>

#include "dataplane/io/listen.h"
#include "validator/base/util.h"

enum {
    ACCEPTS_PER_TURN = 16,
};

static const struct stream_transport *const transports[LISTENER_KINDS] = {
    [LISTENER_PLAIN] = &tcp_transport,
    [LISTENER_TLS] = &tls_transport,
    [LISTENER_HTTPS] = &https_transport,
};

struct listener {
    struct watch watch;
    struct timer pause;
    struct tcp_server *server;
    struct address address;
    enum listener_kind kind;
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

/* Until the next tick. It stays readable meanwhile, and we must not spin. */
static void pause_listening(struct listener *listener)
{
    loop_rewatch(listener->server->loop, &listener->watch, 0);
    timer_set(listener->server->loop, &listener->pause, 0);
}

static struct address local_address(const struct listener *listener, int fd)
{
    union sockaddr_any local = {0};
    return ip_is_wildcard(&listener->address.ip) &&
                   getsockname(fd, &local.any, &(socklen_t){sizeof local}) == 0
               ? address_from_sockaddr(&local)
               : listener->address;
}

static void accept_some(struct listener *listener)
{
    struct connection_table *connections = listener->server->connections;
    for (unsigned i = 0; i < ACCEPTS_PER_TURN; i++) {
        union sockaddr_any peer;
        socklen_t size = sizeof peer;
        int fd = accept4(listener->watch.fd, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0 && (errno == EMFILE || errno == ENFILE)) {
            pause_listening(listener);
            connections_evict(connections);
        }
        if (fd < 0)
            return;
        connections_adopt(connections, transports[listener->kind], fd, address_from_sockaddr(&peer),
                          local_address(listener, fd));
    }
}

static void listener_ready(struct watch *watch, uint32_t events)
{
    (void)events;
    struct listener *listener = CONTAINER_OF(watch, struct listener, watch);
    struct budget *budget = connections_budget(listener->server->connections);
    if (listener->kind == LISTENER_PLAIN) {
        accept_some(listener);
    } else if (budget_allows(budget, BUDGET_ACCEPTS)) {
        uint64_t start = clock_now();
        accept_some(listener);
        budget_spend(budget, BUDGET_ACCEPTS, clock_now() - start);
    } else {
        pause_listening(listener);
    }
}

struct tcp_server *tcp_server_new(struct loop *loop, const struct settings *settings,
                                  struct connection_table *connections, struct error *error)
{
    size_t total = listeners_count(settings);
    struct tcp_server *server = calloc(1, sizeof *server + total * sizeof *server->listeners);
    if (!server)
        return NULL;
    server->loop = loop;
    server->connections = connections;
    bool ready = true;
    for (size_t i = 0; ready && i < total; i++) {
        struct listener *listener = &server->listeners[server->listener_count++];
        listener->server = server;
        listener->address = *listeners_at(settings, i).address;
        listener->kind = listeners_at(settings, i).kind;
        listener->watch.fd = listen_open(&listener->address, SOCK_STREAM, error);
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
