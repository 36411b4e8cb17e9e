#include "dataplane/io/tcp.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "dataplane/base/stream.h"
#include "dataplane/io/listen.h"
#include "validator/base/util.h"

enum {
    ACCEPTS_PER_TURN = 16,
    EVICTION_SAMPLE = 16,
    QUERIES_PER_TURN = 32, /* of one connection */
    /* Past either of these, a connection's queries wait unread. */
    MAX_IN_FLIGHT = 128,
    PAUSE_UNSENT = 32 << 10,
    MAX_UNSENT = 256 << 10, /* past this, it is closed */
};

struct connection {
    struct watch watch;
    struct tcp_server *server;
    TAILQ_ENTRY(connection) by_age; /* on `open`, or on `unused` */
    TAILQ_ENTRY(connection) by_turn;
    bool is_due, broken;
    struct stream stream;
    struct client client;
    unsigned in_flight;
    uint64_t last_active; /* only whole messages count: dribbling keeps nothing alive */
};

struct listener {
    struct watch watch;
    struct timer pause;
    struct tcp_server *server;
};

struct tcp_server {
    struct engine *engine;
    struct transport transport;
    TAILQ_HEAD(, connection) open, unused, due;
    size_t open_count, due_count;
    struct connection *connections;
    size_t listener_count;
    struct listener listeners[];
};

static void set_due(struct connection *connection, bool is_due)
{
    struct tcp_server *server = connection->server;
    if (connection->is_due == is_due)
        return;
    connection->is_due = is_due;
    if (is_due) {
        TAILQ_INSERT_TAIL(&server->due, connection, by_turn);
        server->due_count++;
    } else {
        TAILQ_REMOVE(&server->due, connection, by_turn);
        server->due_count--;
    }
}

static void touch(struct connection *connection)
{
    struct tcp_server *server = connection->server;
    connection->last_active = server->engine->loop.now;
    TAILQ_REMOVE(&server->open, connection, by_age);
    TAILQ_INSERT_TAIL(&server->open, connection, by_age);
}

static void hang_up(struct connection *connection)
{
    struct tcp_server *server = connection->server;
    set_due(connection, false);
    loop_unwatch(&server->engine->loop, &connection->watch);
    stream_free(&connection->stream);
    connection->client.connection.generation++; /* disowns the replies still to come */
    TAILQ_REMOVE(&server->open, connection, by_age);
    TAILQ_INSERT_HEAD(&server->unused, connection, by_age);
    server->open_count--;
}

static void queue_reply(struct connection *connection, const uint8_t *reply, size_t size)
{
    struct stream *stream = &connection->stream;
    if (stream_unsent(stream) > PAUSE_UNSENT && !stream_write(stream, connection->watch.fd))
        connection->broken = true;
    if (stream_unsent(stream) > MAX_UNSENT || !stream_queue(stream, reply, size)) {
        count(&connection->server->engine->loop.counters.drop_send_failed);
        connection->broken = true;
    }
}

static void send_later_reply(struct transport *transport, const struct client *client,
                             const uint8_t *reply, size_t size)
{
    struct tcp_server *server = CONTAINER_OF(transport, struct tcp_server, transport);
    struct connection *connection = &server->connections[client->connection.index];
    if (connection->client.connection.generation != client->connection.generation) {
        count(&server->engine->loop.counters.drop_connection_closed);
        return;
    }
    connection->in_flight--;
    queue_reply(connection, reply, size);
    touch(connection);
    set_due(connection, true);
}

static bool takes_queries(const struct connection *connection)
{
    return connection->in_flight < MAX_IN_FLIGHT &&
           stream_unsent(&connection->stream) < PAUSE_UNSENT;
}

static bool has_query_to_take(const struct connection *connection)
{
    return takes_queries(connection) && stream_has_message(&connection->stream);
}

static void take_query(struct connection *connection)
{
    struct engine *engine = connection->server->engine;
    struct bytes query = stream_take(&connection->stream);
    uint8_t reply[DNS_MAX_MESSAGE];
    count(&engine->loop.counters.queries_tcp);
    int size = engine_serve(engine, &connection->client, query.data, query.size, reply);
    if (size == SERVE_DROPPED)
        return;
    if (size == SERVE_DEFERRED)
        connection->in_flight++;
    else
        queue_reply(connection, reply, (size_t)size);
    touch(connection);
}

static void serve(struct connection *connection)
{
    struct stream *stream = &connection->stream;
    for (unsigned i = 0; i < QUERIES_PER_TURN && has_query_to_take(connection); i++)
        take_query(connection);
    bool sound = !connection->broken && stream_write(stream, connection->watch.fd);
    bool unread = stream_has_message(stream);
    if (!sound || (stream->ended && !unread && !connection->in_flight && !stream_unsent(stream))) {
        hang_up(connection);
        return;
    }
    bool reading = !stream->ended && !unread && takes_queries(connection);
    loop_rewatch(&connection->server->engine->loop, &connection->watch,
                 (reading ? EPOLLIN : 0) | (stream_unsent(stream) ? EPOLLOUT : 0));
    set_due(connection, has_query_to_take(connection));
}

static void connection_ready(struct watch *watch, uint32_t events)
{
    struct connection *connection = CONTAINER_OF(watch, struct connection, watch);
    if ((events & (EPOLLERR | EPOLLHUP)) ||
        ((events & EPOLLIN) && !stream_read(&connection->stream, watch->fd)))
        connection->broken = true;
    set_due(connection, true);
}

bool tcp_server_flush(struct tcp_server *server)
{
    for (size_t left = server->due_count; left > 0; left--) {
        struct connection *connection = TAILQ_FIRST(&server->due);
        set_due(connection, false);
        serve(connection);
    }
    struct loop *loop = &server->engine->loop;
    uint64_t timeout = server->engine->settings->tcp_idle_timeout * SECOND;
    for (struct connection *oldest;
         (oldest = TAILQ_FIRST(&server->open)) && loop->now - oldest->last_active >= timeout;) {
        if (oldest->in_flight > 0) {
            touch(oldest);
        } else {
            count(&loop->counters.tcp_idle_closed);
            hang_up(oldest);
        }
    }
    return server->due_count > 0;
}

/* Of the connections that have been quiet longest, one that awaits no reply if there is one. */
static void evict(struct tcp_server *server)
{
    struct connection *victim = TAILQ_FIRST(&server->open);
    for (unsigned i = 0; victim && victim->in_flight > 0; i++)
        victim = i < EVICTION_SAMPLE ? TAILQ_NEXT(victim, by_age) : NULL;
    count(&server->engine->loop.counters.tcp_evicted);
    hang_up(victim ?: TAILQ_FIRST(&server->open));
}

static void adopt(struct tcp_server *server, int fd, struct address peer)
{
    /* A stranger is owed only REFUSED, and that never at a client's cost. */
    const struct settings *settings = server->engine->settings;
    if (!acl_allows(&settings->acl, &peer.ip) &&
        2 * server->open_count >= settings->tcp_max_connections) {
        count(&server->engine->loop.counters.tcp_turned_away);
        close(fd);
        return;
    }
    if (TAILQ_EMPTY(&server->unused))
        evict(server);
    server->open_count++;
    struct connection *connection = TAILQ_FIRST(&server->unused);
    TAILQ_REMOVE(&server->unused, connection, by_age);
    *connection = (struct connection){
        .watch = {.fd = fd, .ready = connection_ready},
        .server = server,
        .client = connection->client,
        .last_active = server->engine->loop.now,
    };
    connection->client.peer = peer;
    union sockaddr_any local = {0};
    getsockname(fd, &local.any, &(socklen_t){sizeof local});
    connection->client.local = address_from_sockaddr(&local);
    TAILQ_INSERT_TAIL(&server->open, connection, by_age);
    count(&server->engine->loop.counters.tcp_connections);
    if (!loop_watch(&server->engine->loop, &connection->watch, EPOLLIN))
        hang_up(connection);
}

static void resume_listening(struct timer *timer)
{
    struct listener *listener = CONTAINER_OF(timer, struct listener, pause);
    loop_rewatch(&listener->server->engine->loop, &listener->watch, EPOLLIN);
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
            loop_rewatch(&server->engine->loop, watch, 0);
            timer_set(&server->engine->loop, &listener->pause, 0);
            if (server->open_count > 0)
                evict(server);
        }
        if (fd < 0)
            return;
        adopt(server, fd, address_from_sockaddr(&peer));
    }
}

static bool make_connections(struct tcp_server *server, size_t total)
{
    TAILQ_INIT(&server->open);
    TAILQ_INIT(&server->unused);
    TAILQ_INIT(&server->due);
    server->connections = calloc(total, sizeof *server->connections);
    for (uint32_t i = 0; server->connections && i < total; i++) {
        server->connections[i].client = (struct client){
            .transport = &server->transport,
            .max_reply = DNS_MAX_MESSAGE,
            .stream = true,
            .connection.index = i,
        };
        TAILQ_INSERT_TAIL(&server->unused, &server->connections[i], by_age);
    }
    return server->connections != NULL;
}

struct tcp_server *tcp_server_new(struct engine *engine, struct error *error)
{
    const struct settings *settings = engine->settings;
    const struct address_list *listen = &settings->listen;
    struct tcp_server *server =
        calloc(1, sizeof *server + listen->count * sizeof *server->listeners);
    if (!server)
        return NULL;
    server->engine = engine;
    server->transport.send = send_later_reply;
    bool ready = make_connections(server, settings->tcp_max_connections);
    for (size_t i = 0; ready && i < listen->count; i++) {
        struct listener *listener = &server->listeners[server->listener_count++];
        listener->server = server;
        listener->watch.fd = listen_open(&listen->items[i], SOCK_STREAM, error);
        listener->watch.ready = listener_ready;
        listener->pause.expired = resume_listening;
        ready = listener->watch.fd >= 0 && loop_watch(&engine->loop, &listener->watch, EPOLLIN);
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
    while (!TAILQ_EMPTY(&server->open))
        hang_up(TAILQ_FIRST(&server->open));
    for (size_t i = 0; i < server->listener_count; i++) {
        timer_cancel(&server->engine->loop, &server->listeners[i].pause);
        loop_unwatch(&server->engine->loop, &server->listeners[i].watch);
    }
    free(server->connections);
    free(server);
}
