#include "dataplane/io/connections.h"

#include <stdlib.h>
#include <unistd.h>

#include "validator/base/util.h"

enum {
    EVICTION_SAMPLE = 16,
    QUERIES_PER_TURN = 32, /* of one connection */
    /* Past either of these, a connection's queries wait unread. */
    MAX_IN_FLIGHT = 128,
    PAUSE_UNSENT = 32 << 10,
    MAX_UNSENT = 256 << 10, /* past this, it is closed */
};

struct connection {
    struct watch watch;
    struct connection_table *table;
    TAILQ_ENTRY(connection) by_age; /* on `open`, or on `unused` */
    TAILQ_ENTRY(connection) by_turn;
    bool is_due, broken;
    const struct stream_transport *transport;
    struct stream stream;
    struct return_path path;
    unsigned in_flight;
    uint64_t last_active; /* only whole messages count: dribbling keeps nothing alive */
};

struct connection_table {
    struct engine *engine;
    struct sender sender;
    TAILQ_HEAD(, connection) open, unused, due;
    size_t open_count, due_count;
    struct connection *connections;
};

static void set_due(struct connection *connection, bool is_due)
{
    struct connection_table *table = connection->table;
    if (connection->is_due == is_due)
        return;
    connection->is_due = is_due;
    if (is_due) {
        TAILQ_INSERT_TAIL(&table->due, connection, by_turn);
        table->due_count++;
    } else {
        TAILQ_REMOVE(&table->due, connection, by_turn);
        table->due_count--;
    }
}

static void touch(struct connection *connection)
{
    struct connection_table *table = connection->table;
    connection->last_active = table->engine->context.loop.now;
    TAILQ_REMOVE(&table->open, connection, by_age);
    TAILQ_INSERT_TAIL(&table->open, connection, by_age);
}

static void hang_up(struct connection *connection)
{
    struct connection_table *table = connection->table;
    set_due(connection, false);
    loop_unwatch(&table->engine->context.loop, &connection->watch);
    connection->transport->free(&connection->stream);
    connection->path.connection.generation++; /* disowns the replies still to come */
    TAILQ_REMOVE(&table->open, connection, by_age);
    TAILQ_INSERT_HEAD(&table->unused, connection, by_age);
    table->open_count--;
}

static void queue_reply(struct connection *connection, const uint8_t *reply, size_t size)
{
    struct stream *stream = &connection->stream;
    if (stream_unsent(stream) > PAUSE_UNSENT &&
        !connection->transport->write(stream, connection->watch.fd))
        connection->broken = true;
    if (stream_unsent(stream) > MAX_UNSENT || !connection->transport->queue(stream, reply, size)) {
        count(&connection->table->engine->context.loop.counters.drop_send_failed);
        connection->broken = true;
    }
}

static void send_later_reply(struct sender *sender, const struct return_path *path,
                             const uint8_t *reply, size_t size)
{
    struct connection_table *table = CONTAINER_OF(sender, struct connection_table, sender);
    struct connection *connection = &table->connections[path->connection.index];
    if (connection->path.connection.generation != path->connection.generation) {
        count(&table->engine->context.loop.counters.drop_connection_closed);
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
    return takes_queries(connection) && connection->transport->has_message(&connection->stream);
}

static void take_query(struct connection *connection)
{
    struct engine *engine = connection->table->engine;
    struct bytes query = connection->transport->take(&connection->stream);
    uint8_t reply[DNS_MAX_MESSAGE];
    count(&engine->context.loop.counters.queries_tcp);
    int size = engine_serve(engine, &connection->path, connection->transport->kind, query, reply);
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
    bool sound = !connection->broken && connection->transport->write(stream, connection->watch.fd);
    bool unread = connection->transport->has_message(stream);
    if (!sound || (stream->ended && !unread && !connection->in_flight && !stream_unsent(stream))) {
        hang_up(connection);
        return;
    }
    bool reading = !stream->ended && !unread && takes_queries(connection);
    loop_rewatch(&connection->table->engine->context.loop, &connection->watch,
                 (reading ? EPOLLIN : 0) | (stream_unsent(stream) ? EPOLLOUT : 0));
    set_due(connection, has_query_to_take(connection));
}

static void connection_ready(struct watch *watch, uint32_t events)
{
    struct connection *connection = CONTAINER_OF(watch, struct connection, watch);
    if ((events & (EPOLLERR | EPOLLHUP)) ||
        ((events & EPOLLIN) && !connection->transport->read(&connection->stream, watch->fd)))
        connection->broken = true;
    set_due(connection, true);
}

bool connections_flush(struct connection_table *table)
{
    for (size_t left = table->due_count; left > 0; left--) {
        struct connection *connection = TAILQ_FIRST(&table->due);
        set_due(connection, false);
        serve(connection);
    }
    struct loop *loop = &table->engine->context.loop;
    uint64_t timeout = table->engine->context.settings->tcp_idle_timeout * SECOND;
    for (struct connection *oldest;
         (oldest = TAILQ_FIRST(&table->open)) && loop->now - oldest->last_active >= timeout;) {
        if (oldest->in_flight > 0) {
            touch(oldest);
        } else {
            count(&loop->counters.tcp_idle_closed);
            hang_up(oldest);
        }
    }
    return table->due_count > 0;
}

/* Of the connections that have been quiet longest, one that awaits no reply if there is one. */
void connections_evict(struct connection_table *table)
{
    if (table->open_count == 0)
        return;
    struct connection *victim = TAILQ_FIRST(&table->open);
    for (unsigned i = 0; victim && victim->in_flight > 0; i++)
        victim = i < EVICTION_SAMPLE ? TAILQ_NEXT(victim, by_age) : NULL;
    count(&table->engine->context.loop.counters.tcp_evicted);
    hang_up(victim ?: TAILQ_FIRST(&table->open));
}

void connections_adopt(struct connection_table *table, const struct stream_transport *transport,
                       int fd, struct address peer)
{
    /* A stranger is owed only REFUSED, and that never at a client's cost. */
    const struct settings *settings = table->engine->context.settings;
    if (!acl_allows(&settings->acl, &peer.ip) &&
        2 * table->open_count >= (settings->tcp_max_connections ?: 1024)) {
        count(&table->engine->context.loop.counters.tcp_turned_away);
        close(fd);
        return;
    }
    if (TAILQ_EMPTY(&table->unused))
        connections_evict(table);
    table->open_count++;
    struct connection *connection = TAILQ_FIRST(&table->unused);
    TAILQ_REMOVE(&table->unused, connection, by_age);
    *connection = (struct connection){
        .watch = {.fd = fd, .ready = connection_ready},
        .table = table,
        .transport = transport,
        .path = connection->path,
        .last_active = table->engine->context.loop.now,
    };
    connection->path.peer = peer;
    union sockaddr_any local = {0};
    getsockname(fd, &local.any, &(socklen_t){sizeof local});
    connection->path.local = address_from_sockaddr(&local);
    TAILQ_INSERT_TAIL(&table->open, connection, by_age);
    count(&table->engine->context.loop.counters.tcp_connections);
    if (!loop_watch(&table->engine->context.loop, &connection->watch, EPOLLIN))
        hang_up(connection);
}

struct connection_table *connections_new(struct engine *engine)
{
    size_t total = engine->context.settings->tcp_max_connections ?: 1024;
    struct connection_table *table = calloc(1, sizeof *table);
    struct connection *connections = calloc(total, sizeof *connections);
    if (!table || !connections) {
        free(table);
        free(connections);
        return NULL;
    }
    *table = (struct connection_table){engine, {send_later_reply}, .connections = connections};
    TAILQ_INIT(&table->open);
    TAILQ_INIT(&table->unused);
    TAILQ_INIT(&table->due);
    for (uint32_t i = 0; i < total; i++) {
        connections[i].path = (struct return_path){
            .sender = &table->sender, .max_reply = DNS_MAX_MESSAGE, .connection.index = i};
        TAILQ_INSERT_TAIL(&table->unused, &connections[i], by_age);
    }
    return table;
}

void connections_free(struct connection_table *table)
{
    if (!table)
        return;
    while (!TAILQ_EMPTY(&table->open))
        hang_up(TAILQ_FIRST(&table->open));
    free(table->connections);
    free(table);
}
