/* TCP to the farm, after truncation: one connection for each query. */
#include <stdlib.h>

#include "dataplane/base/stream.h"
#include "dataplane/farm/attempt.h"
#include "validator/util.h"

enum {
    MAX_CONNECTIONS = 512, /* for each worker */
};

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
    } else {
        count(&attempt->exchange->farm->loop->counters.upstream_mismatches);
        attempt_broke(attempt);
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
        attempt_broke(connection->attempt);
    else if (stream_unsent(stream) == 0)
        loop_rewatch(connection->attempt->exchange->farm->loop, watch, EPOLLIN);
}

bool farm_connection_open(struct attempt *attempt)
{
    struct farm *farm = attempt->exchange->farm;
    struct farm_connection *connection =
        farm->connection_count < MAX_CONNECTIONS ? malloc(sizeof *connection) : NULL;
    if (!connection)
        return false;
    *connection = (struct farm_connection){
        .watch = {.fd = attempt_connect(attempt, SOCK_STREAM), .ready = ready},
        .attempt = attempt,
    };
    attempt->connection = connection;
    farm->connection_count++;
    uint8_t query[QUERY_MAX_SIZE];
    size_t size = attempt_write_query(attempt, query);
    if (connection->watch.fd < 0 || !loop_watch(farm->loop, &connection->watch, EPOLLOUT) ||
        !stream_queue(&connection->stream, query, size)) {
        farm_connection_close(attempt);
        return false;
    }
    attempt_note_sent(attempt, (struct bytes){query, size});
    count(&farm->loop->counters.upstream_tcp);
    return true;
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
