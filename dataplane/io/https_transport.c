/* DNS over HTTPS: an HTTP session inside a TLS session. */
#include "dataplane/http/http.h"
#include "dataplane/io/stream_transport.h"
#include "validator/base/util.h"

_Static_assert((int)TLS_RECORD_SIZE <= (int)HTTP_MAX_RECEIVE, "a record is passed on whole");

static bool start(struct transport_state *state)
{
    state->http = http_new(tls_chose_http2(&state->tls) ? HTTP_2 : HTTP_1_1,
                           &state->tls.server->context->loop.counters);
    if (state->http && buffer_size(&state->stream.in) > 0)
        http_receive(state->http, buffer_bytes(&state->stream.in));
    stream_free(&state->stream);
    return state->http != NULL;
}

static size_t unsent(const struct transport_state *state)
{
    return http_unsent(state->http) + buffer_size(&state->tls.out);
}

static struct transport_status status(const struct transport_state *state)
{
    bool has_message = http_has_query(state->http);
    bool is_finished = http_is_finished(state->http);
    return (struct transport_status){
        .unsent = unsent(state),
        .held = MAX(http_held(state->http), (size_t)http_is_amid_request(state->http)) +
                tls_held(&state->tls),
        .has_message = has_message,
        .wants_input = !state->tls.ended && !is_finished && http_wants_input(state->http),
        .has_input = tls_has_input(&state->tls),
        .is_exhausted = !has_message && state->tls.ended,
        .is_finished = is_finished,
    };
}

static bool read_records(struct transport_state *state, int fd)
{
    (void)fd;
    uint8_t plain[TLS_RECORD_SIZE];
    int size = tls_read(&state->tls, plain);
    if (size > 0)
        http_receive(state->http, (struct bytes){plain, (size_t)size});
    return size >= 0;
}

static bool take(struct transport_state *state, struct stream_message *message)
{
    if (!http_has_query(state->http))
        return false;
    struct http_query query = http_take_query(state->http);
    *message = (struct stream_message){query.message, query.stream};
    return true;
}

static bool queue(struct transport_state *state, struct stream_message reply)
{
    http_reply(state->http, reply.http_stream, reply.bytes.data, reply.bytes.size);
    return true;
}

/* What the socket has no room for stays with the HTTP session, whose bounds thus see it. */
static bool write_records(struct transport_state *state, int fd)
{
    (void)fd;
    if (buffer_size(&state->tls.out) < TLS_RECORD_SIZE) {
        while (http_unsent(state->http) > 0) {
            struct bytes record = http_output(state->http);
            if (!tls_write(&state->tls, record))
                return false;
            http_sent(state->http, record.size);
        }
    }
    return tls_flush(&state->tls);
}

static void close_session(struct transport_state *state)
{
    if (!state->closing)
        http_close(state->http);
    state->closing = true;
}

const struct stream_transport https_transport = {
    .kind = TRANSPORT_HTTPS,
    .start = start,
    .status = status,
    .read = read_records,
    .take = take,
    .queue = queue,
    .unsent = unsent,
    .write = write_records,
    .close = close_session,
};
