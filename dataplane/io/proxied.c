#include "dataplane/io/proxied.h"

#include <errno.h>

#include "dataplane/client/proxy_header.h"
#include "dataplane/io/places.h"

/* Takes no byte past the header, since what follows is the transport's. */
static enum proxy_header_status receive_proxy_header(struct connection *connection,
                                                     struct proxy_header *header)
{
    struct buffer *held = &connection->state.stream.in;
    for (;;) {
        size_t size;
        enum proxy_header_status status = proxy_header_read(buffer_bytes(held), header, &size);
        if (status != PROXY_HEADER_INCOMPLETE)
            return status;
        uint8_t more[PROXY_HEADER_MAX_SIZE];
        ssize_t got =
            recv(connection->watch.fd, more, MIN(size - buffer_size(held), sizeof more), 0);
        if (got < 0 && (errno == EAGAIN || errno == EINTR))
            return PROXY_HEADER_INCOMPLETE;
        if (got <= 0 || !buffer_append(held, more, (size_t)got))
            return PROXY_HEADER_MALFORMED;
    }
}

static bool begins_with_tls(const struct connection *connection)
{
    uint8_t first;
    return connection->transport->kind != TRANSPORT_TCP &&
           buffer_size(&connection->state.stream.in) == 0 &&
           recv(connection->watch.fd, &first, 1, MSG_PEEK) == 1 && first == TLS_HANDSHAKE_RECORD;
}

static void refuse(struct connection *connection)
{
    /* A health check may connect and leave without a word. */
    if (buffer_size(&connection->state.stream.in) > 0)
        count(&table_counters(connection->table)->drop_proxy_header);
    connection_close(connection);
}

/* False if the client is not welcome, and the connection has closed. It has no holder. */
static bool take_client(struct connection *connection, const struct proxy_header *header)
{
    struct connection_table *table = connection->table;
    struct return_path *path = &connection->path;
    /* The proxy's own connections are its health checks, which must not fail under load. */
    if (header->has_addresses) {
        path->peer = header->source;
        path->local = header->destination;
        if (!places_welcome(table, connection->transport, &path->peer.ip, table->open_count - 1)) {
            connection_close(connection);
            return false;
        }
    }
    places_keep_client_bound(table, &path->peer.ip);
    return true;
}

void proxied_read_header(struct connection *connection)
{
    if (begins_with_tls(connection)) {
        connection->has_inner_header = true;
        connection_begin(connection);
        return;
    }
    struct proxy_header header;
    enum proxy_header_status status = receive_proxy_header(connection, &header);
    if (status == PROXY_HEADER_MALFORMED) {
        refuse(connection);
    } else if (status == PROXY_HEADER_OK && take_client(connection, &header)) {
        buffer_free(&connection->state.stream.in);
        connection_begin(connection);
    }
}

void proxied_read_inner_header(struct connection *connection)
{
    struct transport_state *state = &connection->state;
    struct watch *watch = &connection->watch;
    if (connection->broken || !tls_transport.read(state, watch->fd) || !tls_flush(&state->tls)) {
        connection_close(connection);
        return;
    }
    struct proxy_header header;
    size_t size;
    enum proxy_header_status status =
        proxy_header_read(buffer_bytes(&state->stream.in), &header, &size);
    if (status == PROXY_HEADER_OK) {
        state->stream.in.start += size;
        connection_leave_holder(connection);
        if (take_client(connection, &header) && connection_join_holder(connection))
            connection_open(connection);
    } else if (status == PROXY_HEADER_MALFORMED || state->stream.ended) {
        refuse(connection);
    } else {
        loop_rewatch(&connection->table->engine->context.loop, watch, EVENTS_READING);
    }
}
