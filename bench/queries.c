#include "bench/queries.h"

#include <stdio.h>

#include "validator/wire/header.h"
#include "validator/wire/upstream.h"

enum {
    LABEL_SIZE = 8,
};

bool numbered_zone_init(struct numbered_zone *zone, const char *apex, enum expectation expectation)
{
    char text[NAME_TEXT_SIZE];
    const char *label = strstr(apex, "n0000000.");
    snprintf(text, sizeof text, "%s%s", label ? "" : "n0000000.", apex);
    zone->label_at = label ? (size_t)(label - apex) : 0;
    zone->expectation = expectation;
    return name_from_text(&zone->name, text);
}

struct question numbered_question(struct numbered_zone *zone, uint32_t number)
{
    for (size_t i = LABEL_SIZE; i > 1; i--, number /= 10)
        zone->name.wire[zone->label_at + i] = (uint8_t)('0' + number % 10);
    return (struct question){name_of(&zone->name), TYPE_A};
}

bool numbered_reply_is_right(struct numbered_zone *zone, uint32_t number, uint16_t id,
                             struct bytes reply)
{
    struct question question = numbered_question(zone, number);
    struct cursor cursor = cursor_over(reply.data, reply.size);
    struct header header = header_read(&cursor);
    bool nxdomain = zone->expectation == EXPECT_NXDOMAIN;
    bool secure = nxdomain || zone->expectation == EXPECT_SECURE;
    bool blocked = zone->expectation == EXPECT_BLOCKED;
    unsigned flags =
        (secure && !zone->unvalidated ? FLAG_AD : 0) | (nxdomain || blocked ? RCODE_NXDOMAIN : 0);
    if (!query_is_answered_by(id, question, reply.data, reply.size) ||
        (header.flags & (FLAG_AD | FLAG_TC | FLAG_RCODE)) != flags)
        return false;
    if (nxdomain || blocked || zone->expectation == EXPECT_ECHO)
        return header.answers == 0 && header.authorities >= (nxdomain ? 4 : 0);
    struct record record;
    cursor_take(&cursor, question.name.size + 4UL);
    record_read(&cursor, &record);
    return header.answers == 1 + secure && record.type == TYPE_A &&
           name_equal(name_of(&record.owner), question.name) &&
           cursor_u32(&record.data) == FIRST_ADDRESS + number;
}
