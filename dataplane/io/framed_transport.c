/* DNS over TCP and over TLS. */
#include "dataplane/io/stream_transport.h"

static size_t unsent(const struct transport_state *state)
{
    return stream_unsent(&state->stream) + buffer_size(&state->tls.out);
}

static struct transport_status tcp_status(const struct transport_state *state)
{
    const struct stream *stream = &state->stream;
    bool has_message = stream_has_message(stream);
    bool is_over = stream->ended || state->closing;
    return (struct transport_status){
        .unsent = unsent(state),
        .held = stream->in.capacity + buffer_spare(&stream->out),
        .has_message = has_message,
        .wants_input = !has_message && !is_over,
        .is_exhausted = !has_message && is_over,
    };
}

static bool tcp_read(struct transport_state *state, int fd)
{
    return stream_read(&state->stream, fd);
}

static bool take(struct transport_state *state, struct stream_message *message)
{
    struct stream *stream = &state->stream;
    if (!stream_has_message(stream))
        return false;
    *message = (struct stream_message){stream_take(stream)};
    return true;
}

static bool queue(struct transport_state *state, struct stream_message reply)
{
    return reply.bytes.size == 0 ||
           stream_queue(&state->stream, reply.bytes.data, reply.bytes.size);
}

/* An idle connection holds no buffer. */
static void release_input(struct stream *stream)
{
    if (buffer_size(&stream->in) == 0)
        buffer_free(&stream->in);
}

static bool tcp_write(struct transport_state *state, int fd)
{
    release_input(&state->stream);
    return stream_write(&state->stream, fd);
}

static void stop_reading(struct transport_state *state)
{
    state->closing = true;
}

const struct stream_transport tcp_transport = {
    .kind = TRANSPORT_TCP,
    .status = tcp_status,
    .read = tcp_read,
    .take = take,
    .queue = queue,
    .unsent = unsent,
    .write = tcp_write,
    .close = stop_reading,
};

static struct transport_status tls_status(const struct transport_state *state)
{
    struct transport_status status = tcp_status(state);
    status.has_input = tls_has_input(&state->tls);
    status.held += tls_held(&state->tls);
    return status;
}

static bool read_records(struct transport_state *state, int fd)
{
    (void)fd;
    uint8_t plain[TLS_RECORD_SIZE];
    int size = tls_read(&state->tls, plain);
    state->stream.ended = state->tls.ended;
    return size >= 0 && buffer_append(&state->stream.in, plain, (size_t)size);
}

static bool write_records(struct transport_state *state, int fd)
{
    (void)fd;
    release_input(&state->stream);
    bool written = tls_write(&state->tls, buffer_bytes(&state->stream.out));
    buffer_free(&state->stream.out);
    return written && tls_flush(&state->tls);
}

const struct stream_transport tls_transport = {
    .kind = TRANSPORT_TLS,
    .status = tls_status,
    .read = read_records,
    .take = take,
    .queue = queue,
    .unsent = unsent,
    .write = write_records,
    .close = stop_reading,
};
