#include "dataplane/http/http2_streams.h"

#include <stdlib.h>

#include "dataplane/http/bounds.h"

void http2_streams_init(struct http2_streams *streams)
{
    *streams = (struct http2_streams){0};
    TAILQ_INIT(&streams->waiting);
    TAILQ_INIT(&streams->others);
}

void http2_streams_clear(struct http2_streams *streams)
{
    TAILQ_CONCAT(&streams->others, &streams->waiting, link);
    for (struct http2_stream *stream = TAILQ_FIRST(&streams->others), *next; stream;
         stream = next) {
        next = TAILQ_NEXT(stream, link);
        octets_free(&stream->request.message);
        free(stream);
    }
    http2_streams_init(streams);
}

void http2_streams_forget(struct http2_streams *streams, int32_t id)
{
    struct http2_stream *stream = TAILQ_FIRST(&streams->others);
    while (stream && stream->id != id)
        stream = TAILQ_NEXT(stream, link);
    if (stream)
        http2_stream_free(streams, stream);
}

struct http2_stream *http2_stream_new(struct http2_streams *streams, int32_t id)
{
    struct http2_stream *stream = streams->count < HTTP_MAX_STREAMS ? malloc(sizeof *stream) : NULL;
    if (!stream)
        return NULL;
    *stream = (struct http2_stream){.id = id};
    TAILQ_INSERT_TAIL(&streams->others, stream, link);
    streams->count++;
    streams->receiving++;
    return stream;
}

void http2_stream_free(struct http2_streams *streams, struct http2_stream *stream)
{
    http2_stream_set_stage(streams, stream, STREAM_DISCARDED);
    TAILQ_REMOVE(&streams->others, stream, link);
    streams->count--;
    octets_free(&stream->request.message);
    free(stream);
}

void http2_stream_set_stage(struct http2_streams *streams, struct http2_stream *stream,
                            enum http2_stage stage)
{
    if (stream->stage == STREAM_WAITING) {
        TAILQ_REMOVE(&streams->waiting, stream, link);
        TAILQ_INSERT_TAIL(&streams->others, stream, link);
    }
    if (stage == STREAM_WAITING) {
        TAILQ_REMOVE(&streams->others, stream, link);
        TAILQ_INSERT_TAIL(&streams->waiting, stream, link);
    }
    if (stage > STREAM_TAKEN)
        http2_stream_hold(streams, stream, 0);
    streams->receiving -= stream->stage == STREAM_RECEIVING;
    stream->stage = stage;
}

void http2_stream_hold(struct http2_streams *streams, struct http2_stream *stream, size_t size)
{
    size_t *total =
        stream->stage == STREAM_RESPONDING ? &streams->response_octets : &streams->query_octets;
    *total = *total - stream->held + size;
    stream->held = (uint32_t)size;
}
