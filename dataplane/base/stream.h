/* DNS messages over a non-blocking TCP socket (RFC 7766 8). One thread per stream. */
#pragma once

#include "validator/wire/records.h"

struct buffer {
    uint8_t *data;
    size_t start, end, capacity;
};

/* At its end. False if memory is short. */
bool buffer_append(struct buffer *buffer, const void *bytes, size_t size);
/* Sends as much as the socket takes, and frees the buffer once it is empty. False on an error. */
bool buffer_send(struct buffer *buffer, int fd);
void buffer_free(struct buffer *buffer);

static inline size_t buffer_size(const struct buffer *buffer)
{
    return buffer->end - buffer->start;
}

/* The memory that it holds beside its bytes. */
static inline size_t buffer_spare(const struct buffer *buffer)
{
    return buffer->capacity - buffer_size(buffer);
}

static inline struct bytes buffer_bytes(const struct buffer *buffer)
{
    return (struct bytes){buffer->data ? buffer->data + buffer->start : NULL, buffer_size(buffer)};
}

struct stream {
    struct buffer in, out;
    bool ended; /* the peer will send no more */
};

void stream_free(struct stream *stream);

/* Reads once. Call it only when no whole message is waiting: then no more than one message and a
 * few kilobytes are ever held. False on an error. */
bool stream_read(struct stream *stream, int fd);
bool stream_has_message(const struct stream *stream);
/* Takes the next whole message, which stays valid until the next read. */
struct bytes stream_take(struct stream *stream);

bool stream_queue(struct stream *stream, const uint8_t *message, size_t size);
/* Writes as much as the socket takes. False on an error. */
bool stream_write(struct stream *stream, int fd);

static inline size_t stream_unsent(const struct stream *stream)
{
    return buffer_size(&stream->out);
}
