#include "validator/wire/upstream.h"

#include "validator/wire/header.h"

size_t query_write(uint8_t out[QUERY_MAX_SIZE], uint16_t id, uint16_t flags,
                   struct question question, uint16_t udp_size)
{
    header_write(out, (struct header){.id = id, .flags = flags, .questions = 1, .additionals = 1});
    uint8_t *at = mempcpy(out + DNS_HEADER_SIZE, question.name.wire, question.name.size);
    store16(at, question.type);
    store16(at + 2, CLASS_IN);
    return (size_t)(opt_write(at + 4, udp_size, RCODE_NOERROR, EDNS_DO, 0) - out);
}

bool query_is_answered_by(uint16_t id, struct question question, const uint8_t *wire, size_t size)
{
    struct cursor cursor = cursor_over(wire, size);
    struct header header = header_read(&cursor);
    if (header.id != id || (header.flags & (FLAG_QR | FLAG_OPCODE)) != FLAG_QR ||
        header.questions != 1)
        return false;
    struct name_buf name;
    return name_equal(name_read(&cursor, &name), question.name) &&
           cursor_u16(&cursor) == question.type && cursor_u16(&cursor) == CLASS_IN;
}
