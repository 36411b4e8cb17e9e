#include "control/rewrite/lists/gunzip.h"

static const char magic[] = "\x1f\x8b";

enum {
    GZIP_ONLY = 16, /* added to zlib's window bits */
};

/* Files that were joined are several members (RFC 1952 2.2), and zeros may pad the last. */
static bool start_next_member(struct gunzip *gunzip)
{
    z_stream *stream = &gunzip->stream;
    while (stream->avail_in && (*stream->next_in == '\0' || *stream->next_in == '\n')) {
        stream->next_in++;
        stream->avail_in--;
    }
    if (!stream->avail_in)
        return false;
    inflateReset(stream);
    gunzip->state = GUNZIP_IN_MEMBER;
    return true;
}

static bool unpack(struct gunzip *gunzip, const char *bytes, size_t size)
{
    z_stream *stream = &gunzip->stream;
    stream->next_in = (const Bytef *)bytes;
    stream->avail_in = (uInt)size;
    do {
        if (gunzip->state == GUNZIP_AFTER_MEMBER && !start_next_member(gunzip))
            break;
        stream->next_out = (Bytef *)gunzip->out;
        stream->avail_out = sizeof gunzip->out;
        int status = inflate(stream, Z_NO_FLUSH);
        if (status == Z_STREAM_END)
            gunzip->state = GUNZIP_AFTER_MEMBER;
        else if (status != Z_OK && status != Z_BUF_ERROR)
            return fail(gunzip->error, "its gzip data is damaged (%s)",
                        stream->msg ?: zError(status));
        if (!gunzip->next.feed(gunzip->next.context, gunzip->out,
                               sizeof gunzip->out - stream->avail_out))
            return false;
    } while (stream->avail_in || !stream->avail_out);
    return true;
}

static bool pass_on(struct gunzip *gunzip, const char *bytes, size_t size)
{
    return gunzip->state == GUNZIP_PLAIN ? gunzip->next.feed(gunzip->next.context, bytes, size)
                                         : unpack(gunzip, bytes, size);
}

static bool begin(struct gunzip *gunzip, bool packed)
{
    if (packed && inflateInit2(&gunzip->stream, MAX_WBITS + GZIP_ONLY) != Z_OK)
        return fail(gunzip->error, "there is not enough memory to unpack it");
    gunzip->state = packed ? GUNZIP_IN_MEMBER : GUNZIP_PLAIN;
    return !gunzip->holds_first_byte || pass_on(gunzip, magic, 1);
}

bool gunzip_feed(struct gunzip *gunzip, const char *bytes, size_t size)
{
    if (size && gunzip->state == GUNZIP_UNKNOWN && !gunzip->holds_first_byte &&
        bytes[0] == magic[0]) {
        gunzip->holds_first_byte = true;
        bytes++;
        size--;
    }
    if (!size)
        return true;
    if (gunzip->state == GUNZIP_UNKNOWN &&
        !begin(gunzip, gunzip->holds_first_byte && bytes[0] == magic[1]))
        return false;
    return pass_on(gunzip, bytes, size);
}

bool gunzip_finish(struct gunzip *gunzip)
{
    return gunzip->state != GUNZIP_IN_MEMBER || fail(gunzip->error, "its gzip data is cut off");
}

void gunzip_free(struct gunzip *gunzip)
{
    if (gunzip->state == GUNZIP_IN_MEMBER || gunzip->state == GUNZIP_AFTER_MEMBER)
        inflateEnd(&gunzip->stream);
}
