/* One client's connection, and the table that it is in. Only for the files of this folder. The
 * worker's thread only. */
#pragma once

#include "dataplane/engine/engine.h"
#include "dataplane/io/budget.h"
#include "dataplane/io/gather.h"
#include "dataplane/io/holders.h"
#include "dataplane/io/stream_transport.h"

/* A connection passes them in this order, but need not have each. */
enum connection_stage {
    STAGE_UNUSED,
    STAGE_PROXY_HEADER,
    STAGE_HELLO,        /* its handshake has not begun, so it costs only its socket */
    STAGE_HANDSHAKE,    /* on the table's `handshaking` */
    STAGE_INNER_HEADER, /* a PROXYv2 header is due inside TLS */
    STAGE_OPEN,
    STAGE_LINGERING, /* we have closed our side, and wait for the client to close its own */
};

/* How long a connection may be quiet. */
enum timeout {
    TIMEOUT_SHORT, /* tcp-idle-timeout */
    TIMEOUT_LONG,  /* tls-idle-timeout: it is encrypted, and the client owes us nothing */
    TIMEOUTS,
};

/* What waits for the worker. Of the handshakes, an earlier queue goes first. */
enum work_queue {
    QUEUE_OPEN,
    QUEUE_HANDSHAKES_BEGUN,
    QUEUE_HANDSHAKES_NEW,
    QUEUE_HANDSHAKES_CROWDED, /* of clients with many at once */
    QUEUE_HANDSHAKES_STRANGERS,
    QUEUE_PARKED, /* each holder has its own */
    QUEUE_NONE,
};

enum {
    MAX_HOLDER_HANDSHAKES = 128, /* begun and not finished; its others are parked */
};

/* The same at every stage, so that a change of stage costs no system call. */
#define EVENTS_READING (EPOLLIN | EPOLLRDHUP)

struct connection {
    struct watch watch;
    struct connection_table *table;
    TAILQ_ENTRY(connection) by_age; /* on one of `by_timeout`, or on `unused` */
    TAILQ_ENTRY(connection) by_turn, by_holder, by_handshake, by_buffering, by_holder_buffering;
    struct holder *holder; /* NULL until the client is known */
    enum connection_stage stage;
    enum timeout timeout;
    enum work_queue queue;
    bool readable, broken, has_asked, has_inner_header;
    unsigned handshake_steps, in_flight;
    size_t buffered;      /* bytes, after its last turn; if any, it is on the table's `buffering` */
    uint64_t last_active; /* only whole messages count: dribbling keeps nothing alive */
    const struct stream_transport *transport;
    struct transport_state state;
    struct return_path path;
};

struct connection_table {
    struct engine *engine;
    struct limiter *handshake_limiter;
    const _Atomic bool *must_drain;
    struct sender sender;
    struct tls_server tls;
    struct holders holders;
    struct budget budget;
    struct gather gather;
    struct connection_list by_timeout[TIMEOUTS], queues[QUEUE_PARKED], handshaking, buffering,
        unused;
    size_t queue_sizes[QUEUE_NONE], open_count, handshaking_count, buffered;
    struct holder *hoarder; /* has the most buffered, as of its last turn; or NULL */
    uint64_t first_queries; /* the connections that have asked */
    uint64_t served;        /* all other queries, at the end of the last turn */
    uint64_t served_by_port;
    bool draining, stopping;
    size_t left_to_drain;  /* the slots below this */
    size_t capacity, used; /* slots past `used` have never been touched */
    struct connection *slots;
};

static inline struct counters *table_counters(const struct connection_table *table)
{
    return &table->engine->context.loop.counters;
}

/* If a reload changes the prefix length, connections that are open stay with their holders. */
static inline struct ip_address table_holder_key(const struct connection_table *table,
                                                 const struct ip_address *client)
{
    return holder_key(client, table->engine->context.settings->limits.ipv6_length);
}

void connection_set_stage(struct connection *connection, enum connection_stage stage);
/* For the client in its path. False if memory is short, and the connection has closed. */
bool connection_join_holder(struct connection *connection);
void connection_leave_holder(struct connection *connection);
/* Joins the holder, and goes on to the transport's first stage. It may close. */
void connection_begin(struct connection *connection);
/* Puts it at the end of this queue, unless it is there already. */
void connection_enqueue(struct connection *connection, enum work_queue queue);
/* Starts its time afresh. */
void connection_touch(struct connection *connection, enum timeout timeout);

/* For an encrypted connection that is ready for queries. It has its first turn, and may close. */
void connection_open(struct connection *connection);
/* One turn of an open or lingering connection: read, answer, write. It may close. */
void connection_serve(struct connection *connection);
/* The table's sender. */
void connection_send_later(struct sender *sender, const struct return_path *path,
                           const uint8_t *reply, size_t size);

/* Has an open connection close once what it has asked is answered. */
void connection_wind_down(struct connection *connection);
/* Closes it now, with such a goodbye as the socket takes at once. */
void connection_dismiss(struct connection *connection);
/* The same, but one that has left replies unread is reset. */
void connection_time_out(struct connection *connection);
/* Closes it now, and says nothing more. */
void connection_close(struct connection *connection);
