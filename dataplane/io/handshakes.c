#include "dataplane/io/handshakes.h"

#define TURN_SHARE 250 /* microseconds, after which no other step begins in this turn */

enum {
    CROWD = 8, /* of one client's handshakes, those past this go last */
    MAX_CROWDED_HANDSHAKES = MAX_HANDSHAKES / 4 * 3,
    MAX_STRANGE_HANDSHAKES = MAX_HANDSHAKES / 4,
    HONEST_STEPS = 4, /* a handshake that takes more loses its place at the front */
    SHEDDING_SAMPLE = 16,
};

static void fail_handshake(struct connection *connection)
{
    count(&table_counters(connection->table)->tls_handshakes_failed);
    connection_close(connection);
}

/* Of a proxy that has yet to name its client, nothing can be said. */
static enum work_queue first_queue(const struct connection *connection)
{
    const struct settings *settings = connection->table->engine->context.settings;
    if (connection->has_inner_header)
        return QUEUE_HANDSHAKES_NEW;
    if (!acl_allows(&settings->acl, &connection->path.peer.ip))
        return QUEUE_HANDSHAKES_STRANGERS;
    return connection->holder->handshakes > CROWD ? QUEUE_HANDSHAKES_CROWDED : QUEUE_HANDSHAKES_NEW;
}

void handshake_note_events(struct connection *connection, uint32_t events)
{
    bool is_new = connection->stage == STAGE_HELLO;
    /* A client that has left while it waited is not worth a signature. */
    if ((events & (EPOLLERR | EPOLLHUP)) || (is_new && (events & EPOLLRDHUP)))
        fail_handshake(connection);
    else if (connection->queue != QUEUE_NONE) /* it has to wait, and must not wake us meanwhile */
        loop_rewatch(&connection->table->engine->context.loop, &connection->watch,
                     is_new ? EPOLLRDHUP : 0);
    else if (is_new)
        connection_enqueue(connection, first_queue(connection));
    else
        connection_enqueue(connection, connection->handshake_steps < HONEST_STEPS
                                           ? QUEUE_HANDSHAKES_BEGUN
                                           : QUEUE_HANDSHAKES_NEW);
}

/* Of the oldest, the one whose client has begun the most. */
static struct connection *next_to_shed(const struct connection_table *table)
{
    struct connection *victim = TAILQ_FIRST(&table->handshaking);
    struct connection *other = victim;
    for (unsigned i = 0; other && i < SHEDDING_SAMPLE; i++, other = TAILQ_NEXT(other, by_handshake))
        if (other->holder->begun > victim->holder->begun)
            victim = other;
    return victim;
}

static void shed(struct connection *victim)
{
    count(&table_counters(victim->table)->tls_handshakes_shed);
    connection_close(victim);
}

/* Crowds share their places evenly, so a few clients' slow handshakes cannot shut out the many
 * subscribers behind one NAT address. If false, the holder has a handshake whose end to wait for.
 */
static bool find_place_in_crowd(struct connection_table *table, const struct holder *holder)
{
    if (holder->begun >= MAX_HOLDER_HANDSHAKES)
        return false;
    if (holder->begun < CROWD || table->handshaking_count < MAX_CROWDED_HANDSHAKES)
        return true;
    struct connection *victim = next_to_shed(table);
    if (victim->holder->begun <= holder->begun + 1)
        return false;
    shed(victim);
    return true;
}

static bool begin(struct connection *connection)
{
    struct connection_table *table = connection->table;
    if (table->handshaking_count >= MAX_HANDSHAKES)
        shed(next_to_shed(table));
    connection_set_stage(connection, STAGE_HANDSHAKE);
    return tls_start(&connection->state.tls, &table->tls, connection->watch.fd,
                     connection->transport->kind == TRANSPORT_HTTPS);
}

/* The first query often comes with the client's last flight, and its reply then shares a write with
 * the ticket. */
static void open_for_queries(struct connection *connection)
{
    if (!connection->has_inner_header) {
        connection_open(connection);
        return;
    }
    connection_set_stage(connection, STAGE_INNER_HEADER);
    connection_enqueue(connection, QUEUE_OPEN);
}

static void step(struct connection *connection)
{
    struct tls_session *tls = &connection->state.tls;
    if (connection->queue == QUEUE_HANDSHAKES_CROWDED &&
        !find_place_in_crowd(connection->table, connection->holder)) {
        connection_enqueue(connection, QUEUE_PARKED);
        return;
    }
    connection_enqueue(connection, QUEUE_NONE);
    connection->handshake_steps++;
    enum handshake_status status = connection->stage == STAGE_HANDSHAKE || begin(connection)
                                       ? tls_handshake(tls)
                                       : HANDSHAKE_FAILED;
    if (status == HANDSHAKE_DONE)
        open_for_queries(connection);
    else if (!tls_flush(tls) || status == HANDSHAKE_FAILED)
        fail_handshake(connection);
    else
        loop_rewatch(&connection->table->engine->context.loop, &connection->watch,
                     EVENTS_READING | (buffer_size(&tls->out) > 0 ? EPOLLOUT : 0));
}

/* Strangers get only the first places, so they cannot shut out or push out a client. */
static struct connection *next_to_run(const struct connection_table *table)
{
    enum work_queue last = table->handshaking_count < MAX_STRANGE_HANDSHAKES
                               ? QUEUE_HANDSHAKES_STRANGERS
                               : QUEUE_HANDSHAKES_CROWDED;
    for (enum work_queue queue = QUEUE_HANDSHAKES_BEGUN; queue <= last; queue++)
        if (!TAILQ_EMPTY(&table->queues[queue]))
            return TAILQ_FIRST(&table->queues[queue]);
    return NULL;
}

bool handshakes_wait(const struct connection_table *table)
{
    return next_to_run(table) != NULL;
}

void handshakes_run(struct connection_table *table)
{
    if (!handshakes_wait(table) || !budget_allows(&table->budget, BUDGET_HANDSHAKES))
        return;
    uint64_t start = clock_now();
    uint64_t spent = 0;
    for (struct connection *next; spent < TURN_SHARE && (next = next_to_run(table));) {
        step(next);
        spent = clock_now() - start;
    }
    budget_spend(&table->budget, BUDGET_HANDSHAKES, spent);
}
