#include "dataplane/base/stream.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "validator/base/util.h"

enum {
    PREFIX_SIZE = 2,
    READ_SIZE = 2048,
};

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

static bool buffer_make_room(struct buffer *buffer, size_t room)
{
    if (buffer->start > 0) {
        buffer->end -= buffer->start;
        memmove(buffer->data, buffer->data + buffer->start, buffer->end);
        buffer->start = 0;
    }
    if (buffer->end + room <= buffer->capacity)
        return true;
    size_t capacity = roundup(buffer->end + MAX(room, buffer->end / 2), READ_SIZE);
    uint8_t *data = realloc(buffer->data, capacity);
    if (!data)
        return false;
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

bool buffer_append(struct buffer *buffer, const void *bytes, size_t size)
{
    if (size == 0)
        return true;
    if (!buffer_make_room(buffer, size))
        return false;
    memcpy(buffer->data + buffer->end, bytes, size);
    buffer->end += size;
    return true;
}

bool buffer_send(struct buffer *buffer, int fd)
{
    if (buffer_size(buffer) == 0)
        return true;
    ssize_t size = send(fd, buffer->data + buffer->start, buffer_size(buffer), MSG_NOSIGNAL);
    if (size < 0)
        return errno == EAGAIN || errno == EINTR;
    buffer->start += (size_t)size;
    if (buffer_size(buffer) == 0)
        buffer_free(buffer);
    return true;
}

void stream_free(struct stream *stream)
{
    buffer_free(&stream->in);
    buffer_free(&stream->out);
}

bool stream_read(struct stream *stream, int fd)
{
    struct buffer *in = &stream->in;
    if (!buffer_make_room(in, READ_SIZE))
        return false;
    ssize_t size = recv(fd, in->data + in->end, in->capacity - in->end, 0);
    if (size < 0)
        return errno == EAGAIN || errno == EINTR;
    in->end += (size_t)size;
    stream->ended = size == 0;
    return true;
}

bool stream_has_message(const struct stream *stream)
{
    size_t held = stream->in.end - stream->in.start;
    return held >= PREFIX_SIZE && held - PREFIX_SIZE >= load16(stream->in.data + stream->in.start);
}

struct bytes stream_take(struct stream *stream)
{
    const uint8_t *at = stream->in.data + stream->in.start;
    stream->in.start += PREFIX_SIZE + (size_t)load16(at);
    return (struct bytes){at + PREFIX_SIZE, load16(at)};
}

bool stream_queue(struct stream *stream, const uint8_t *message, size_t size)
{
    struct buffer *out = &stream->out;
    if (!buffer_make_room(out, PREFIX_SIZE + size))
        return false;
    store16(out->data + out->end, (uint16_t)size);
    memcpy(out->data + out->end + PREFIX_SIZE, message, size);
    out->end += PREFIX_SIZE + size;
    return true;
}

bool stream_write(struct stream *stream, int fd)
{
    return buffer_send(&stream->out, fd);
}
