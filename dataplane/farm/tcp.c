#include "dataplane/farm/tcp.h"

#include <errno.h>
#include <stdlib.h>

#include "dataplane/base/stream.h"
#include "dataplane/farm/sockets.h"
#include "validator/base/util.h"

struct tcp_query {
    struct watch watch;
    struct tcp_transport *tcp;
    struct attempt *attempt;
    struct stream stream;
};

static void take_response(struct tcp_query *query)
{
    struct attempt *attempt = query->attempt;
    struct stream stream = query->stream; /* the response must outlive the connection */
    query->stream = (struct stream){0};
    struct bytes response = stream_take(&stream);
    if (attempt_is_answered_by(attempt, response)) {
        attempt_replied(attempt, response, false);
    } else if (attempt_is_refused_by(attempt, response)) {
        attempt_refused(attempt, response);
    } else {
        count(&query->tcp->loop->counters.upstream_mismatches);
        attempt_broke(attempt, EPROTO);
    }
    stream_free(&stream);
}

static void ready(struct watch *watch, uint32_t events)
{
    (void)events;
    struct tcp_query *query = CONTAINER_OF(watch, struct tcp_query, watch);
    struct stream *stream = &query->stream;
    bool sound = stream_unsent(stream) > 0 ? stream_write(stream, watch->fd)
                                           : stream_read(stream, watch->fd);
    if (stream_has_message(stream))
        take_response(query);
    else if (!sound || stream->ended)
        attempt_broke(query->attempt, sound ? ECONNRESET : errno);
    else if (stream_unsent(stream) == 0)
        loop_rewatch(query->tcp->loop, watch, EPOLLIN);
}

/* A PROXYv2 header opens the connection, so the message's length goes after it. */
static bool queue_packet(struct stream *stream, const struct query_packet *packet)
{
    if (!stream_queue(stream, packet->bytes, packet->size))
        return false;
    uint8_t *start = stream->out.data + stream->out.start;
    store16(mempcpy(start, packet->bytes, packet->header_size),
            (uint16_t)query_packet_message(packet).size);
    return true;
}

int tcp_query_open(struct tcp_transport *tcp, struct tcp_query **opened, struct attempt *attempt)
{
    if (tcp->connection_count >= sockets_tcp_share())
        return EMFILE;
    struct tcp_query *query = malloc(sizeof *query);
    if (!query)
        return ENOMEM;
    struct query_packet packet;
    attempt_write_query(attempt, &packet);
    *query = (struct tcp_query){
        .watch = {.fd = socket_connect(attempt->address, SOCK_STREAM), .ready = ready},
        .tcp = tcp,
        .attempt = attempt,
    };
    attempt->over_tcp = true;
    tcp->connection_count++;
    if (query->watch.fd < 0 || !loop_watch(tcp->loop, &query->watch, EPOLLOUT) ||
        !queue_packet(&query->stream, &packet)) {
        int error = errno;
        tcp_query_close(query);
        return error;
    }
    attempt_note_sent(attempt, &packet);
    count(&tcp->loop->counters.upstream_tcp);
    *opened = query;
    return 0;
}

void tcp_query_close(struct tcp_query *query)
{
    query->attempt->over_tcp = false;
    query->tcp->connection_count--;
    loop_unwatch(query->tcp->loop, &query->watch);
    stream_free(&query->stream);
    free(query);
}
