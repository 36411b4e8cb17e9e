/* Domain names. A `struct name` is always well formed, uncompressed and in lower case, so two
 * are equal when their bytes are. Any thread. */
#pragma once

#include <string.h>

#include "validator/wire/cursor.h"

enum {
    NAME_MAX_SIZE = 255,
    NAME_MAX_LABELS = 127,
    LABEL_MAX_SIZE = 63,
    NAME_TEXT_SIZE = 4 * NAME_MAX_SIZE + 1, /* every octet as \DDD */
};

/* A view of a name that is stored elsewhere. `wire` is NULL for "no name". */
struct name {
    const uint8_t *wire;
    uint8_t size;
    uint8_t labels; /* the root is not counted */
};

struct name_buf {
    uint8_t size, labels;
    uint8_t wire[NAME_MAX_SIZE];
};

#define NAME_ROOT ((struct name){(const uint8_t *)"", 1, 0})

static inline struct name name_of(const struct name_buf *buf)
{
    return (struct name){buf->wire, buf->size, buf->labels};
}

static inline bool name_equal(struct name a, struct name b)
{
    return a.size == b.size && memcmp(a.wire, b.wire, a.size) == 0;
}

/* The root is its own parent. */
static inline struct name name_parent(struct name name)
{
    if (name.labels == 0)
        return name;
    uint8_t skip = name.wire[0] + 1;
    return (struct name){name.wire + skip, name.size - skip, name.labels - 1};
}

static inline bool name_is_wildcard(struct name name)
{
    return name.wire[0] == 1 && name.wire[1] == '*';
}

static inline uint8_t ascii_lower(uint8_t byte)
{
    return (uint8_t)(byte - 'A') < 26 ? byte | 0x20 : byte;
}

/* Reads a name from a message, following pointers and keeping its case. Returns its size, or 0
 * with the cursor failed. */
size_t name_unpack(struct cursor *cursor, uint8_t out[NAME_MAX_SIZE]);
/* As name_unpack, but into a checked name: the root on failure. */
struct name name_read(struct cursor *cursor, struct name_buf *buf);
/* As name_read, for a name that may not be compressed, and with a copy in its own case. False with
 * the cursor failed. */
bool name_read_whole(struct cursor *cursor, struct name_buf *buf, uint8_t as_is[NAME_MAX_SIZE]);
/* These take bytes that name_unpack produced, and the views need them in lower case. Given any
 * others, they read no more than `room` or a name's greatest size, and give the root. */
struct name name_fold(struct name_buf *buf, const uint8_t *unpacked);
struct name name_over_within(const uint8_t *folded, size_t room);

static inline struct name name_over(const uint8_t *folded)
{
    return name_over_within(folded, NAME_MAX_SIZE);
}

struct name name_store(struct name_buf *buf, struct name name);

/* The ancestor with this many labels. */
struct name name_suffix(struct name name, unsigned labels);
/* Whether `name` is at or below `ancestor`. */
bool name_within(struct name name, struct name ancestor);
bool name_below(struct name name, struct name ancestor);
unsigned name_common_labels(struct name a, struct name b);
/* Canonical order, RFC 4034 6.1. */
int name_compare(struct name a, struct name b);

/* `*.encloser`. That fits if the encloser is a proper ancestor of some name; if not, this is the
 * encloser itself. */
struct name name_wildcard(struct name_buf *buf, struct name encloser);
/* Replaces the suffix `from` by `to`. False if the result is too long. */
bool name_rebase(struct name_buf *buf, struct name name, struct name from, struct name to);

/* Zone-file syntax; the final dot is optional. */
bool name_from_text(struct name_buf *buf, const char *text);
/* Escapes all but letters, digits and `-_*`, so the text is safe wherever it is written. */
const char *name_to_text(struct name name, char text[NAME_TEXT_SIZE]);
