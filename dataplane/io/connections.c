#include "dataplane/io/connections.h"

#include <stdlib.h>
#include <unistd.h>

#include "dataplane/io/handshakes.h"
#include "dataplane/io/places.h"
#include "dataplane/io/proxied.h"

enum {
    CLOSES_PER_TURN = 32, /* for a timeout, and again for draining */
    /* Microseconds, at least. A turn's own time leaves out the wake-up, and the kernel's work. */
    SOCKET_QUERY_TIME = 10,
};

void connections_evict(struct connection_table *table)
{
    places_evict(table, NULL);
}

static void connection_ready(struct watch *watch, uint32_t events)
{
    struct connection *connection = CONTAINER_OF(watch, struct connection, watch);
    if (connection->stage == STAGE_PROXY_HEADER) {
        proxied_read_header(connection);
    } else if (connection->stage == STAGE_HELLO || connection->stage == STAGE_HANDSHAKE) {
        handshake_note_events(connection, events);
    } else {
        connection->broken |= (events & (EPOLLERR | EPOLLHUP)) != 0;
        connection->readable |= (events & EPOLLIN) != 0;
        connection_enqueue(connection, QUEUE_OPEN);
    }
}

/* The table is not full. */
static struct connection *take_slot(struct connection_table *table)
{
    struct connection *connection = TAILQ_FIRST(&table->unused);
    if (connection) {
        TAILQ_REMOVE(&table->unused, connection, by_age);
        return connection;
    }
    connection = &table->slots[table->used];
    connection->path = (struct return_path){.sender = &table->sender,
                                            .max_reply = DNS_MAX_MESSAGE,
                                            .connection.index = (uint32_t)table->used++};
    return connection;
}

void connections_adopt(struct connection_table *table, const struct stream_transport *transport,
                       int fd, struct address peer, struct address local)
{
    struct worker_context *context = &table->engine->context;
    bool is_proxy = acl_allows(&context->settings->proxies, &peer.ip);
    if (!is_proxy && !places_welcome(table, transport, &peer.ip, table->open_count)) {
        close(fd);
        return;
    }
    if (!is_proxy)
        places_keep_client_bound(table, &peer.ip);
    if (table->open_count == table->capacity)
        places_evict(table, holders_find(&table->holders, table_holder_key(table, &peer.ip)));
    struct connection *connection = take_slot(table);
    *connection = (struct connection){
        .watch = {.fd = fd, .ready = connection_ready},
        .table = table,
        .stage = STAGE_PROXY_HEADER,
        .queue = QUEUE_NONE,
        .last_active = context->loop.now,
        .transport = transport,
        .path = connection->path,
    };
    connection->path.peer = peer;
    connection->path.local = local;
    TAILQ_INSERT_TAIL(&table->by_timeout[TIMEOUT_SHORT], connection, by_age);
    table->open_count++;
    count(&context->loop.counters.tcp_connections);
    if (!loop_watch(&context->loop, &connection->watch, EVENTS_READING))
        connection_close(connection);
    else if (!is_proxy)
        connection_begin(connection);
}

struct budget *connections_budget(struct connection_table *table)
{
    return &table->budget;
}

/* The quietest one, if it is past its time. */
static struct connection *overdue(const struct connection_table *table, enum timeout timeout)
{
    const struct worker_context *context = &table->engine->context;
    uint64_t seconds = timeout == TIMEOUT_LONG ? context->settings->encrypted.idle_timeout
                                               : context->settings->tcp_idle_timeout;
    if (table->draining)
        seconds = MIN(seconds, context->settings->tcp_idle_timeout);
    struct connection *oldest = TAILQ_FIRST(&table->by_timeout[timeout]);
    return oldest && context->loop.now - oldest->last_active >= seconds * SECOND ? oldest : NULL;
}

static struct connection *any_overdue(const struct connection_table *table)
{
    return overdue(table, TIMEOUT_SHORT) ?: overdue(table, TIMEOUT_LONG);
}

static void time_out(struct connection *connection)
{
    struct counters *counters = table_counters(connection->table);
    if (connection->in_flight > 0) {
        connection_touch(connection, connection->timeout);
        return;
    }
    if (connection->stage == STAGE_PROXY_HEADER || connection->stage == STAGE_INNER_HEADER)
        count(&counters->drop_proxy_header);
    else if (connection->stage == STAGE_OPEN)
        count(&counters->tcp_idle_closed);
    else if (connection->stage != STAGE_LINGERING)
        count(&counters->tls_handshakes_late);
    connection_time_out(connection);
}

/* Each connection that is open when draining begins is wound down. Later ones are served, since
 * their clients may have nowhere else to go yet. */
static void drain(struct connection_table *table)
{
    bool draining = table->stopping || *table->must_drain;
    if (draining != table->draining)
        table->left_to_drain = draining ? table->used : 0;
    table->draining = draining;
    for (unsigned i = 0; i < CLOSES_PER_TURN && table->left_to_drain > 0; i++) {
        struct connection *connection = &table->slots[--table->left_to_drain];
        if (connection->stage == STAGE_OPEN && !connection->state.closing) {
            count(&table_counters(table)->tcp_drained);
            connection_wind_down(connection);
        } else if (table->stopping && connection->stage > STAGE_UNUSED &&
                   connection->stage < STAGE_OPEN) {
            count(&table_counters(table)->tcp_drained);
            connection_close(connection);
        }
    }
}

/* A connection's first query is part of its setting up, and no reason to hold back others'. */
static void settle_budget(struct connection_table *table)
{
    const struct loop *loop = &table->engine->context.loop;
    uint64_t served = loop->counters.queries - table->first_queries;
    uint64_t by_port = loop->counters.queries_port;
    int64_t fresh = (int64_t)(served - table->served);
    int64_t by_socket = MAX(fresh - (int64_t)(by_port - table->served_by_port), 0);
    table->served = served;
    table->served_by_port = by_port;
    if (budget_is_whole(&table->budget)) {
        table->budget.last_turn = loop->now;
        return;
    }
    uint64_t now = clock_now();
    uint64_t least = table->budget.spent + (uint64_t)by_socket * SOCKET_QUERY_TIME;
    budget_end_turn(&table->budget, now, fresh > 0 ? MAX(now - loop->now, least) : 0);
}

void connections_flush(struct connection_table *table)
{
    drain(table);
    struct connection *next;
    for (size_t left = table->queue_sizes[QUEUE_OPEN];
         left > 0 && (next = TAILQ_FIRST(&table->queues[QUEUE_OPEN])); left--) {
        connection_enqueue(next, QUEUE_NONE);
        if (next->stage == STAGE_INNER_HEADER)
            proxied_read_inner_header(next);
        else
            connection_serve(next);
    }
    if (!table->stopping)
        handshakes_run(table);
    places_keep_buffer_bound(table);
    for (unsigned i = 0; i < CLOSES_PER_TURN && (next = any_overdue(table)); i++)
        time_out(next);
    settle_budget(table);
}

uint64_t connections_slack(const struct connection_table *table)
{
    if (table->queue_sizes[QUEUE_OPEN] > 0 || table->left_to_drain > 0 || any_overdue(table))
        return 0;
    if (!handshakes_wait(table))
        return UINT64_MAX;
    return budget_allows(&table->budget, BUDGET_HANDSHAKES) ? 0 : MILLISECOND;
}

uint64_t connections_end_turn(struct connection_table *table)
{
    return gather_end_stream_turn(&table->gather);
}

void connections_stop(struct connection_table *table)
{
    table->stopping = table->draining = true;
    table->left_to_drain = table->used;
}

size_t connections_count(const struct connection_table *table)
{
    return table->open_count;
}

struct connection_table *connections_new(struct engine *engine,
                                         const struct connections_shared *shared)
{
    struct connection_table *table = malloc(sizeof *table);
    if (!table)
        return NULL;
    *table = (struct connection_table){
        .engine = engine,
        .handshake_limiter = shared->handshake_limiter,
        .must_drain = &shared->draining,
        .sender = {connection_send_later},
        .tls = {&engine->context, &shared->tickets},
        .capacity = shared->capacity,
        .slots = calloc(shared->capacity, sizeof *table->slots),
    };
    for (size_t i = 0; i < TIMEOUTS; i++)
        TAILQ_INIT(&table->by_timeout[i]);
    for (size_t i = 0; i < COUNT_OF(table->queues); i++)
        TAILQ_INIT(&table->queues[i]);
    TAILQ_INIT(&table->handshaking);
    TAILQ_INIT(&table->buffering);
    TAILQ_INIT(&table->unused);
    if (table->slots && holders_init(&table->holders, table->capacity))
        return table;
    connections_free(table);
    return NULL;
}

void connections_free(struct connection_table *table)
{
    if (!table)
        return;
    for (size_t i = 0; i < table->used; i++)
        if (table->slots[i].stage != STAGE_UNUSED)
            connection_dismiss(&table->slots[i]);
    holders_free(&table->holders);
    free(table->slots);
    free(table);
}
