#include "dataplane/io/connection.h"

#include <errno.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>

#include "dataplane/http/http.h"

enum {
    QUERIES_PER_TURN = 128, /* of one connection */
    /* Past either of these, a connection's queries wait unread. */
    MAX_IN_FLIGHT = 128,
    PAUSE_UNSENT = 32 << 10,
    MAX_UNSENT = 256 << 10, /* past this, it is closed */
};

static bool is_in_handshake(enum connection_stage stage)
{
    return stage == STAGE_HELLO || stage == STAGE_HANDSHAKE;
}

void connection_set_stage(struct connection *connection, enum connection_stage stage)
{
    struct connection_table *table = connection->table;
    struct holder *holder = connection->holder;
    bool was_in_handshake = is_in_handshake(connection->stage);
    if (was_in_handshake)
        holder->handshakes--;
    if (connection->stage == STAGE_HANDSHAKE) {
        TAILQ_REMOVE(&table->handshaking, connection, by_handshake);
        table->handshaking_count--;
        holder->begun--;
    }
    connection->stage = stage;
    if (is_in_handshake(stage))
        holder->handshakes++;
    if (stage == STAGE_HANDSHAKE) {
        TAILQ_INSERT_TAIL(&table->handshaking, connection, by_handshake);
        table->handshaking_count++;
        holder->begun++;
    }
    /* Also after one that never began, which may have been the last to be let out. */
    if (was_in_handshake && holder->begun < MAX_HOLDER_HANDSHAKES && !TAILQ_EMPTY(&holder->parked))
        connection_enqueue(TAILQ_FIRST(&holder->parked), QUEUE_HANDSHAKES_CROWDED);
}

bool connection_join_holder(struct connection *connection)
{
    struct connection_table *table = connection->table;
    connection->holder =
        holders_acquire(&table->holders, table_holder_key(table, &connection->path.peer.ip));
    if (!connection->holder) {
        connection_close(connection);
        return false;
    }
    TAILQ_INSERT_TAIL(&connection->holder->connections, connection, by_holder);
    return true;
}

void connection_leave_holder(struct connection *connection)
{
    if (!connection->holder)
        return;
    TAILQ_REMOVE(&connection->holder->connections, connection, by_holder);
    holder_release(connection->holder);
    connection->holder = NULL;
}

void connection_begin(struct connection *connection)
{
    if (connection_join_holder(connection))
        connection_set_stage(
            connection, connection->transport->kind == TRANSPORT_TCP ? STAGE_OPEN : STAGE_HELLO);
}

static struct connection_list *list_of(const struct connection *connection, enum work_queue queue)
{
    return queue == QUEUE_PARKED ? &connection->holder->parked : &connection->table->queues[queue];
}

void connection_enqueue(struct connection *connection, enum work_queue queue)
{
    struct connection_table *table = connection->table;
    if (connection->queue == queue)
        return;
    if (connection->queue != QUEUE_NONE) {
        TAILQ_REMOVE(list_of(connection, connection->queue), connection, by_turn);
        table->queue_sizes[connection->queue]--;
    }
    connection->queue = queue;
    if (queue != QUEUE_NONE) {
        TAILQ_INSERT_TAIL(list_of(connection, queue), connection, by_turn);
        table->queue_sizes[queue]++;
    }
}

void connection_touch(struct connection *connection, enum timeout timeout)
{
    struct connection_table *table = connection->table;
    connection->last_active = table->engine->context.loop.now;
    TAILQ_REMOVE(&table->by_timeout[connection->timeout], connection, by_age);
    connection->timeout = timeout;
    TAILQ_INSERT_TAIL(&table->by_timeout[timeout], connection, by_age);
    if (connection->holder) {
        TAILQ_REMOVE(&connection->holder->connections, connection, by_holder);
        TAILQ_INSERT_TAIL(&connection->holder->connections, connection, by_holder);
    }
}

static void set_buffered(struct connection *connection, size_t size)
{
    struct connection_table *table = connection->table;
    struct holder *holder = connection->holder;
    if (connection->buffered == 0 && size == 0)
        return;
    if (connection->buffered == 0) {
        TAILQ_INSERT_TAIL(&table->buffering, connection, by_buffering);
        TAILQ_INSERT_TAIL(&holder->buffering, connection, by_holder_buffering);
    } else if (size == 0) {
        TAILQ_REMOVE(&table->buffering, connection, by_buffering);
        TAILQ_REMOVE(&holder->buffering, connection, by_holder_buffering);
    }
    table->buffered = table->buffered - connection->buffered + size;
    holder->buffered = holder->buffered - connection->buffered + size;
    connection->buffered = size;
    if (holder->buffered > (table->hoarder ? table->hoarder->buffered : 0))
        table->hoarder = holder;
    else if (holder == table->hoarder && holder->buffered == 0)
        table->hoarder = NULL;
}

static void free_transport(struct connection *connection)
{
    set_buffered(connection, 0);
    struct transport_state *state = &connection->state;
    stream_free(&state->stream);
    if (state->http)
        http_free(state->http);
    tls_free(&state->tls);
    *state = (struct transport_state){0};
    connection->path.connection.generation++; /* disowns the replies still to come */
    connection->in_flight = 0;
}

void connection_close(struct connection *connection)
{
    struct connection_table *table = connection->table;
    connection_enqueue(connection, QUEUE_NONE);
    connection_set_stage(connection, STAGE_UNUSED);
    loop_unwatch(&table->engine->context.loop, &connection->watch);
    free_transport(connection);
    connection_leave_holder(connection);
    TAILQ_REMOVE(&table->by_timeout[connection->timeout], connection, by_age);
    TAILQ_INSERT_HEAD(&table->unused, connection, by_age);
    table->open_count--;
    count(&table_counters(table)->tcp_closed);
}

/* The close will be a reset, or the kernel would go on holding what the client does not read. */
static void give_up_on_reader(struct connection *connection)
{
    count(&table_counters(connection->table)->tcp_unread);
    setsockopt(connection->watch.fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1},
               sizeof(struct linger));
    connection->broken = true;
}

static void say_goodbye(struct connection *connection)
{
    tls_write_close(&connection->state.tls);
    tls_flush(&connection->state.tls);
}

void connection_dismiss(struct connection *connection)
{
    const struct stream_transport *transport = connection->transport;
    struct transport_state *state = &connection->state;
    if (connection->stage == STAGE_OPEN && !connection->broken) {
        transport->close(state);
        if (transport->write(state, connection->watch.fd) && transport->unsent(state) > 0)
            give_up_on_reader(connection);
        else
            say_goodbye(connection);
    }
    connection_close(connection);
}

void connection_time_out(struct connection *connection)
{
    if (connection->stage == STAGE_OPEN && connection->transport->unsent(&connection->state) > 0)
        give_up_on_reader(connection);
    connection_dismiss(connection);
}

static bool socket_holds(int fd, unsigned long direction)
{
    int size = 0;
    return ioctl(fd, direction, &size) == 0 && size > 0;
}

/* Bytes that reach a closed socket bring a reset, which would destroy the replies on their way. A
 * client that HTTP has cut short may be amid a request, though its next bytes have yet to come. */
static void finish(struct connection *connection)
{
    const struct transport_state *state = &connection->state;
    int fd = connection->watch.fd;
    bool must_linger = !state->stream.ended && !state->tls.ended &&
                       (!state->closing || socket_holds(fd, SIOCINQ) || socket_holds(fd, SIOCOUTQ));
    say_goodbye(connection);
    if (!must_linger || shutdown(fd, SHUT_WR) != 0) {
        connection_close(connection);
        return;
    }
    free_transport(connection);
    connection_set_stage(connection, STAGE_LINGERING);
    connection_touch(connection, TIMEOUT_SHORT);
    loop_rewatch(&connection->table->engine->context.loop, &connection->watch, EVENTS_READING);
}

static void linger(struct connection *connection)
{
    uint8_t unwanted[TLS_RECORD_SIZE];
    ssize_t size = recv(connection->watch.fd, unwanted, sizeof unwanted, MSG_TRUNC);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR))
        connection_close(connection);
}

static void queue_reply(struct connection *connection, struct stream_message reply)
{
    const struct stream_transport *transport = connection->transport;
    struct transport_state *state = &connection->state;
    if (!connection->broken && transport->unsent(state) > PAUSE_UNSENT) {
        connection->broken = !transport->write(state, connection->watch.fd);
        if (transport->unsent(state) > MAX_UNSENT)
            give_up_on_reader(connection);
    }
    if (connection->broken || !transport->queue(state, reply)) {
        count(&table_counters(connection->table)->drop_send_failed);
        connection->broken = true;
    }
}

void connection_send_later(struct sender *sender, const struct return_path *path,
                           const uint8_t *reply, size_t size)
{
    struct connection_table *table = CONTAINER_OF(sender, struct connection_table, sender);
    struct connection *connection = &table->slots[path->connection.index];
    if (connection->path.connection.generation != path->connection.generation) {
        count_by(&table_counters(table)->drop_connection_closed, size > 0);
        return;
    }
    connection->in_flight--;
    queue_reply(connection, (struct stream_message){{reply, size}, path->connection.http_stream});
    connection_touch(connection, connection->timeout);
    connection_enqueue(connection, QUEUE_OPEN);
}

static bool takes_queries(const struct connection *connection, size_t unsent)
{
    return !connection->broken && connection->in_flight < MAX_IN_FLIGHT && unsent < PAUSE_UNSENT;
}

/* Returns whether it gets a reply. */
static bool answer(struct connection *connection, struct stream_message query)
{
    struct connection_table *table = connection->table;
    struct counters *counters = table_counters(table);
    enum transport kind = connection->transport->kind;
    count(kind == TRANSPORT_TLS     ? &counters->queries_tls
          : kind == TRANSPORT_HTTPS ? &counters->queries_https
                                    : &counters->queries_tcp);
    uint8_t reply[DNS_MAX_MESSAGE];
    connection->path.connection.http_stream = query.http_stream;
    connection->in_flight++; /* first, since the sender may be called before the engine returns */
    int size = engine_serve(table->engine, &connection->path, kind, query.bytes, reply);
    if (size != SERVE_DEFERRED) {
        connection->in_flight--;
        queue_reply(connection, (struct stream_message){{reply, (size_t)size}, query.http_stream});
    }
    return size != SERVE_DROPPED;
}

/* Returns whether any gets a reply. */
static bool answer_all(struct connection *connection)
{
    struct connection_table *table = connection->table;
    const struct stream_transport *transport = connection->transport;
    struct transport_state *state = &connection->state;
    size_t answered = 0;
    struct stream_message query;
    for (unsigned i = 0;
         i < QUERIES_PER_TURN && takes_queries(connection, transport->unsent(state)) &&
         transport->take(state, &query);
         i++)
        answered += answer(connection, query);
    if (answered == 0)
        return false;
    gather_note(&table->gather, answered, table->engine->context.loop.now);
    table->first_queries += !connection->has_asked;
    connection->has_asked = true;
    return true;
}

static bool wants_input(const struct connection *connection, struct transport_status status)
{
    return status.wants_input && takes_queries(connection, status.unsent);
}

static void take_input(struct connection *connection)
{
    struct transport_status status = connection->transport->status(&connection->state);
    if ((connection->readable || status.has_input) && wants_input(connection, status))
        connection->broken = !connection->transport->read(&connection->state, connection->watch.fd);
    connection->readable = false;
}

static void await_more(struct connection *connection, struct transport_status status,
                       bool was_active)
{
    struct connection_table *table = connection->table;
    set_buffered(connection, status.unsent + status.held);
    bool is_owing = connection->buffered > 0 || connection->state.closing;
    enum timeout timeout = connection->state.tls.ssl && !is_owing ? TIMEOUT_LONG : TIMEOUT_SHORT;
    if (was_active || timeout != connection->timeout)
        connection_touch(connection, timeout);
    bool reading = wants_input(connection, status);
    loop_rewatch(&table->engine->context.loop, &connection->watch,
                 (reading ? EVENTS_READING : 0) | (status.unsent > 0 ? EPOLLOUT : 0));
    if ((reading && status.has_input) ||
        (status.has_message && takes_queries(connection, status.unsent)))
        connection_enqueue(connection, QUEUE_OPEN);
}

void connection_serve(struct connection *connection)
{
    if (connection->stage == STAGE_LINGERING) {
        linger(connection);
        return;
    }
    take_input(connection);
    bool was_active = answer_all(connection);
    if (connection->broken ||
        !connection->transport->write(&connection->state, connection->watch.fd)) {
        tls_flush(&connection->state.tls); /* its alert, if it has one */
        connection_close(connection);
        return;
    }
    struct transport_status status = connection->transport->status(&connection->state);
    if (status.unsent == 0 &&
        (status.is_finished || (status.is_exhausted && connection->in_flight == 0)))
        finish(connection);
    else
        await_more(connection, status, was_active);
}

void connection_open(struct connection *connection)
{
    const struct stream_transport *transport = connection->transport;
    connection_set_stage(connection, STAGE_OPEN);
    if (transport->start && !transport->start(&connection->state))
        connection_close(connection);
    else
        connection_serve(connection);
}

void connection_wind_down(struct connection *connection)
{
    connection->readable = true; /* what the client has sent by now is still answered */
    take_input(connection);
    connection->transport->close(&connection->state);
    connection_enqueue(connection, QUEUE_OPEN);
}
