/* TCP to the farm, after truncation: one connection for each query. */
#include <errno.h>
#include <stdlib.h>

#include "dataplane/base/stream.h"
#include "dataplane/farm/attempt.h"
#include "dataplane/farm/sockets.h"
#include "validator/base/util.h"

struct farm_connection {
    struct watch watch;
    struct attempt *attempt;
    struct stream stream;
};

static void take_response(struct farm_connection *connection)
{
    struct attempt *attempt = connection->attempt;
    struct stream stream = connection->stream; /* the response must outlive the connection */
    connection->stream = (struct stream){0};
    struct bytes response = stream_take(&stream);
    if (attempt_is_answered_by(attempt, response)) {
        attempt_replied(attempt, response, false);
    } else if (attempt_is_refused_by(attempt, response)) {
        attempt_refused(attempt, response);
    } else {
        count(&attempt->exchange->farm->loop->counters.upstream_mismatches);
        attempt_broke(attempt, EPROTO);
    }
    stream_free(&stream);
}

static void ready(struct watch *watch, uint32_t events)
{
    (void)events;
    struct farm_connection *connection = CONTAINER_OF(watch, struct farm_connection, watch);
    struct stream *stream = &connection->stream;
    bool sound = stream_unsent(stream) > 0 ? stream_write(stream, watch->fd)
                                           : stream_read(stream, watch->fd);
    if (stream_has_message(stream))
        take_response(connection);
    else if (!sound || stream->ended)
        attempt_broke(connection->attempt, sound ? ECONNRESET : errno);
    else if (stream_unsent(stream) == 0)
        loop_rewatch(connection->attempt->exchange->farm->loop, watch, EPOLLIN);
}

int farm_connection_open(struct attempt *attempt)
{
    struct farm *farm = attempt->exchange->farm;
    if (farm->connection_count >= sockets_tcp_share())
        return EMFILE;
    struct farm_connection *connection = malloc(sizeof *connection);
    if (!connection)
        return ENOMEM;
    uint8_t query[QUERY_MAX_SIZE];
    size_t size = attempt_write_query(attempt, query);
    *connection = (struct farm_connection){
        .watch = {.fd = attempt_connect(attempt, SOCK_STREAM), .ready = ready},
        .attempt = attempt,
    };
    attempt->connection = connection;
    farm->connection_count++;
    if (connection->watch.fd < 0 || !loop_watch(farm->loop, &connection->watch, EPOLLOUT) ||
        !stream_queue(&connection->stream, query, size)) {
        int error = errno;
        farm_connection_close(attempt);
        return error;
    }
    attempt_note_sent(attempt, (struct bytes){query, size});
    count(&farm->loop->counters.upstream_tcp);
    return 0;
}

void farm_connection_close(struct attempt *attempt)
{
    struct farm *farm = attempt->exchange->farm;
    loop_unwatch(farm->loop, &attempt->connection->watch);
    stream_free(&attempt->connection->stream);
    free(attempt->connection);
    attempt->connection = NULL;
    farm->connection_count--;
}
