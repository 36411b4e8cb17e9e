/* The requests in progress on one HTTP/2 connection, and the memory that they hold. One thread per
 * connection. */
#pragma once

#include <sys/queue.h>

#include "dataplane/http/request.h"

enum http2_stage {
    STREAM_RECEIVING,
    STREAM_WAITING, /* its query, to be taken */
    STREAM_TAKEN,
    STREAM_RESPONDING,
    STREAM_DISCARDED,
};

struct http2_stream {
    TAILQ_ENTRY(http2_stream) link; /* on `waiting`, or else on `others` */
    int32_t id;
    enum http2_stage stage;
    uint32_t header_octets;
    uint32_t held;               /* its share of `query_octets`, or of `response_octets` */
    struct http_request request; /* its message turns into the response's body */
};

struct http2_streams {
    TAILQ_HEAD(, http2_stream) waiting, others;
    unsigned count, receiving;
    size_t query_octets, response_octets;
};

void http2_streams_init(struct http2_streams *streams);
void http2_streams_clear(struct http2_streams *streams);
/* Frees the stream with this id, if there is one and it is not waiting. */
void http2_streams_forget(struct http2_streams *streams, int32_t id);

/* NULL if there are HTTP_MAX_STREAMS already, or memory is short. */
struct http2_stream *http2_stream_new(struct http2_streams *streams, int32_t id);
void http2_stream_free(struct http2_streams *streams, struct http2_stream *stream);
/* Stages only go forward. Past STREAM_TAKEN, it no longer holds its query. */
void http2_stream_set_stage(struct http2_streams *streams, struct http2_stream *stream,
                            enum http2_stage stage);
void http2_stream_hold(struct http2_streams *streams, struct http2_stream *stream, size_t size);
