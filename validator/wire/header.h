/* The fixed parts of a message: its header, and the fields that precede a record's data.
 * Any thread. */
#pragma once

#include "validator/wire/dns.h"
#include "validator/wire/records.h"

struct header {
    uint16_t id, flags, questions, answers, authorities, additionals;
};

static inline struct header header_read(struct cursor *cursor)
{
    const uint8_t *at = cursor_take(cursor, DNS_HEADER_SIZE);
    if (!at)
        return (struct header){0};
    return (struct header){load16(at),     load16(at + 2), load16(at + 4),
                           load16(at + 6), load16(at + 8), load16(at + 10)};
}

static inline void header_write(uint8_t *at, struct header header)
{
    store16(at, header.id);
    store16(at + 2, header.flags);
    store16(at + 4, header.questions);
    store16(at + 6, header.answers);
    store16(at + 8, header.authorities);
    store16(at + 10, header.additionals);
}

struct record {
    struct name_buf owner;
    uint16_t type, rclass;
    uint32_t ttl;
    struct cursor data;
};

static inline void record_read(struct cursor *cursor, struct record *record)
{
    name_read(cursor, &record->owner);
    record->type = cursor_u16(cursor);
    record->rclass = cursor_u16(cursor);
    record->ttl = cursor_u32(cursor);
    record->data = cursor_split(cursor, cursor_u16(cursor));
}

/* Returns the code of an OPT record's next option. */
static inline uint16_t option_read(struct cursor *options, struct bytes *value)
{
    uint16_t code = cursor_u16(options);
    value->size = cursor_u16(options);
    value->data = cursor_take(options, value->size);
    return code;
}

/* Writes an OPT record up to its options (RFC 6891 6.1.2), and returns where they go. */
static inline uint8_t *opt_write(uint8_t *at, uint16_t udp_size, unsigned rcode, uint16_t flags,
                                 uint16_t options_size)
{
    at[0] = 0;
    store16(at + 1, TYPE_OPT);
    store16(at + 3, udp_size);
    store32(at + 5, (rcode >> 4) << 24 | flags);
    store16(at + 9, options_size);
    return at + DNS_OPT_SIZE;
}
