/* A response policy zone as a zone file (RFC 1035 5, RFC 2308 4). It belongs to its reader's
 * thread. */
#pragma once

#include "control/rewrite/lists/collector.h"
#include "control/rewrite/lists/rpz.h"

struct zone {
    struct name_buf apex, origin, owner;
    bool has_origin, has_owner; /* false after one that was malformed */
    bool has_records;
    uint32_t ttl;
    enum {
        TTL_UNSTATED,
        TTL_OF_LAST_RECORD,
        TTL_OF_DIRECTIVE
    } ttl_source;

    /* The entry being read, without comments and parentheses. */
    struct text_buffer entry;
    uint64_t entry_number;
    unsigned depth;

    /* Line after line of a feed differs only in its owner. This is the last record, and its text
     * between the owner and any comment. */
    struct text_buffer tail;
    struct rpz_record record;

    uint8_t data[UINT16_MAX];
    struct rpz_result result;
};

bool zone_recognizes(struct text line);

void zone_init(struct zone *zone, struct name origin);
bool zone_line(struct zone *zone, struct collector *collector, const struct line *line);
bool zone_finish(struct zone *zone, struct collector *collector);
void zone_free(struct zone *zone);
