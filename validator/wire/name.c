#include "validator/wire/name.h"

#include <stdio.h>

#include "validator/base/util.h"
#include "validator/wire/dns.h"

enum {
    MAX_EMPTY_JUMPS = 16, /* from one compression pointer straight to another */
};

size_t name_unpack(struct cursor *cursor, uint8_t out[NAME_MAX_SIZE])
{
    const uint8_t *base = cursor->base;
    size_t size = 0;
    size_t start = cursor->at; /* of a run of labels; a pointer must lead to before it */
    /* So that reading a name costs by its size. Each label has two octets at least. */
    for (unsigned jumps = 0; !cursor->failed && jumps <= size / 2 + MAX_EMPTY_JUMPS; jumps++) {
        size_t at = start;
        while (at < cursor->end && base[at] > 0 && base[at] <= LABEL_MAX_SIZE)
            at += 1 + (size_t)base[at];
        if (at >= cursor->end || size + (at - start) >= NAME_MAX_SIZE)
            break;
        bool last = base[at] == 0;
        if (!last && (base[at] < DNS_POINTER >> 8 || at + 1 == cursor->end))
            break;
        if (jumps == 0)
            cursor->at = at + (last ? 1 : 2);
        if (at > start)
            memcpy(out + size, base + start, at - start);
        size += at - start;
        if (last) {
            out[size] = 0;
            return size + 1;
        }
        size_t target = load16(base + at) & ~DNS_POINTER;
        if (target >= start || target < DNS_HEADER_SIZE)
            break;
        start = target;
    }
    cursor_fail(cursor);
    return 0;
}

struct name name_read(struct cursor *cursor, struct name_buf *buf)
{
    if (name_unpack(cursor, buf->wire) == 0)
        buf->wire[0] = 0;
    return name_fold(buf, buf->wire);
}

struct name name_over_within(const uint8_t *folded, size_t room)
{
    room = MIN(room, (size_t)NAME_MAX_SIZE);
    size_t labels = 0;
    for (size_t at = 0; at < room; at += folded[at] + 1U, labels++)
        if (folded[at] == 0)
            return (struct name){folded, (uint8_t)(at + 1), (uint8_t)labels};
    return NAME_ROOT;
}

typedef uint8_t octets __attribute__((vector_size(16)));

static void fold_octets(uint8_t *out, const uint8_t *in)
{
    octets chunk;
    memcpy(&chunk, in, sizeof chunk);
    chunk |= (octets)(chunk - 'A' < 26) & 0x20;
    memcpy(out, &chunk, sizeof chunk);
}

/* Length octets are below 'A', so they pass unchanged. */
struct name name_fold(struct name_buf *buf, const uint8_t *unpacked)
{
    struct name shape = name_over(unpacked);
    unpacked = shape.wire;
    if (shape.size < sizeof(octets)) {
        for (size_t i = 0; i < shape.size; i++)
            buf->wire[i] = ascii_lower(unpacked[i]);
    } else {
        size_t last = shape.size - sizeof(octets); /* it may overlap the one before */
        for (size_t i = 0; i < last; i += sizeof(octets))
            fold_octets(buf->wire + i, unpacked + i);
        fold_octets(buf->wire + last, unpacked + last);
    }
    buf->size = shape.size;
    buf->labels = shape.labels;
    return name_of(buf);
}

bool name_read_whole(struct cursor *cursor, struct name_buf *buf, uint8_t as_is[NAME_MAX_SIZE])
{
    const uint8_t *wire = cursor->base + cursor->at;
    size_t room = MIN(cursor_left(cursor), (size_t)NAME_MAX_SIZE);
    size_t size = 0;
    size_t labels = 0;
    for (; size < room && (uint8_t)(wire[size] - 1) < LABEL_MAX_SIZE; labels++)
        size += 1 + (size_t)wire[size];
    if (size >= room || wire[size++] != 0) {
        cursor_fail(cursor);
        return false;
    }
    /* The last chunk takes along what follows the name, where there is that much. */
    size_t at = 0;
    for (; at < size && at + sizeof(octets) <= room; at += sizeof(octets)) {
        memcpy(as_is + at, wire + at, sizeof(octets));
        fold_octets(buf->wire + at, wire + at);
    }
    for (; at < size; at++) {
        as_is[at] = wire[at];
        buf->wire[at] = ascii_lower(wire[at]);
    }
    buf->size = (uint8_t)size;
    buf->labels = (uint8_t)labels;
    cursor->at += size;
    return true;
}

struct name name_store(struct name_buf *buf, struct name name)
{
    memmove(buf->wire, name.wire, name.size);
    buf->size = name.size;
    buf->labels = name.labels;
    return name_of(buf);
}

struct name name_suffix(struct name name, unsigned labels)
{
    while (name.labels > labels)
        name = name_parent(name);
    return name;
}

bool name_within(struct name name, struct name ancestor)
{
    return name_equal(name_suffix(name, ancestor.labels), ancestor);
}

bool name_below(struct name name, struct name ancestor)
{
    return name.labels > ancestor.labels && name_within(name, ancestor);
}

unsigned name_common_labels(struct name a, struct name b)
{
    a = name_suffix(a, b.labels);
    b = name_suffix(b, a.labels);
    unsigned common = a.labels;
    for (; a.labels > 0; a = name_parent(a), b = name_parent(b))
        if (a.wire[0] != b.wire[0] || memcmp(a.wire + 1, b.wire + 1, a.wire[0]) != 0)
            common = a.labels - 1U;
    return common;
}

int name_compare(struct name a, struct name b)
{
    /* Going left to right, the last label that differs is the most significant one. */
    int order = a.labels - b.labels;
    a = name_suffix(a, b.labels);
    b = name_suffix(b, a.labels);
    for (; a.labels > 0; a = name_parent(a), b = name_parent(b)) {
        int difference = memcmp(a.wire + 1, b.wire + 1, MIN(a.wire[0], b.wire[0]));
        if (difference == 0)
            difference = a.wire[0] - b.wire[0];
        if (difference != 0)
            order = difference;
    }
    return order;
}

struct name name_wildcard(struct name_buf *buf, struct name encloser)
{
    if (encloser.size + 2 > NAME_MAX_SIZE)
        return name_store(buf, encloser);
    buf->wire[0] = 1;
    buf->wire[1] = '*';
    memcpy(buf->wire + 2, encloser.wire, encloser.size);
    buf->size = encloser.size + 2;
    buf->labels = encloser.labels + 1;
    return name_of(buf);
}

bool name_rebase(struct name_buf *buf, struct name name, struct name from, struct name to)
{
    size_t prefix = (size_t)name.size - from.size;
    if (from.size > name.size || prefix + to.size > NAME_MAX_SIZE)
        return false;
    memcpy(buf->wire, name.wire, prefix);
    memcpy(buf->wire + prefix, to.wire, to.size);
    buf->size = (uint8_t)(prefix + to.size);
    buf->labels = name.labels - from.labels + to.labels;
    return true;
}

static bool is_digit(int c)
{
    return c >= '0' && c <= '9';
}

/* One octet of a label, plain or as \X or \DDD; -1 if it is malformed. */
static int read_octet(const char **text)
{
    const uint8_t *at = (const uint8_t *)*text;
    if (at[0] != '\\') {
        *text += 1;
        return at[0] > ' ' && at[0] < 0x7f ? at[0] : -1;
    }
    if (!is_digit(at[1])) {
        *text += 2;
        return at[1] ? at[1] : -1;
    }
    if (!is_digit(at[2]) || !is_digit(at[3]))
        return -1;
    *text += 4;
    int value = (at[1] - '0') * 100 + (at[2] - '0') * 10 + (at[3] - '0');
    return value <= UINT8_MAX ? value : -1;
}

bool name_from_text(struct name_buf *buf, const char *text)
{
    if (*text == '\0')
        return false;
    if (strcmp(text, ".") == 0)
        text++;
    size_t size = 0;
    while (*text) {
        size_t start = size++;
        while (*text && *text != '.') {
            int octet = read_octet(&text);
            if (octet < 0 || size >= NAME_MAX_SIZE - 1)
                return false;
            buf->wire[size++] = (uint8_t)octet;
        }
        size_t length = size - start - 1;
        if (length == 0 || length > LABEL_MAX_SIZE)
            return false;
        buf->wire[start] = (uint8_t)length;
        text += *text == '.';
    }
    buf->wire[size] = 0;
    name_fold(buf, buf->wire);
    return true;
}

const char *name_to_text(struct name name, char text[NAME_TEXT_SIZE])
{
    char *out = text;
    if (name.labels == 0)
        *out++ = '.';
    for (; name.labels > 0; name = name_parent(name)) {
        for (size_t i = 1; i <= name.wire[0]; i++) {
            uint8_t c = name.wire[i];
            if ((c >= 'a' && c <= 'z') || is_digit(c) || c == '-' || c == '_' || c == '*')
                *out++ = (char)c;
            else
                out += snprintf(out, sizeof "\\255", "\\%03u", c);
        }
        *out++ = '.';
    }
    *out = '\0';
    return text;
}
