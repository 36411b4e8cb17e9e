/* A cached answer as a message whose records can be read, with the names of its alias steps. Any
 * thread; nothing here allocates. */
#pragma once

#include "dataplane/base/address.h"
#include "dataplane/cache/answer.h"
#include "validator/wire/header.h"

enum {
    MAX_ALIAS_STEPS = MAX_ALIASES + 1,
};

struct unpacked_answer {
    const struct cached_answer *cached;
    uint16_t type;
    size_t step_count;
    struct name_buf steps[MAX_ALIAS_STEPS]; /* the question's name, then each alias's target */
    size_t records_at;
    uint8_t message[DNS_MAX_MESSAGE];
};

/* The TTLs are aged to `now`. */
void answer_unpack(struct unpacked_answer *answer, struct question question,
                   const struct cached_answer *cached, uint32_t now);

static inline uint8_t *unpacked_part_start(struct unpacked_answer *answer, enum answer_part part)
{
    return answer->message + answer->records_at +
           (part > 0 ? answer->cached->part_end[part - 1] : 0);
}

/* For unpacked_next. */
struct cursor unpacked_part(const struct unpacked_answer *answer, enum answer_part part);

static inline bool unpacked_next(struct cursor *part, struct record *record)
{
    if (cursor_left(part) == 0)
        return false;
    record_read(part, record);
    return !part->failed;
}

static inline const uint8_t *record_data(const struct record *record)
{
    return record->data.base + record->data.at;
}

/* Goes through the A and AAAA records of an answer section, without unpacking it. `place` starts
 * as 0. */
bool answer_next_address(const struct cached_answer *cached, size_t *place, uint16_t *type,
                         struct ip_address *ip);
