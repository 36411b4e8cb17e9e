#include "dataplane/http/freshness.h"

#include "validator/base/util.h"
#include "validator/wire/header.h"

enum {
    POINTER_BITS = 0xc0
};

static void skip_name(struct cursor *cursor)
{
    uint8_t length;
    while ((length = cursor_u8(cursor)) != 0 && length < POINTER_BITS)
        cursor_take(cursor, length);
    if (length != 0)
        cursor_u8(cursor);
}

uint32_t freshness_lifetime(struct bytes reply)
{
    struct cursor cursor = cursor_over(reply.data, reply.size);
    struct header header = header_read(&cursor);
    for (unsigned i = 0; i < header.questions && !cursor.failed; i++) {
        skip_name(&cursor);
        cursor_u32(&cursor);
    }
    uint32_t least = UINT32_MAX;
    for (int i = 0; i < header.answers + header.authorities && !cursor.failed; i++) {
        skip_name(&cursor);
        uint16_t type = cursor_u16(&cursor);
        cursor_u16(&cursor);
        uint32_t ttl = cursor_u32(&cursor);
        uint16_t size = cursor_u16(&cursor);
        const uint8_t *data = cursor_take(&cursor, size);
        if (ttl > INT32_MAX) /* RFC 2181 8 */
            ttl = 0;
        if (i < header.answers)
            least = MIN(least, ttl);
        else if (type == TYPE_SOA && data && size >= sizeof(uint32_t))
            least = MIN(least, MIN(ttl, load32(data + size - sizeof(uint32_t))));
    }
    return cursor.failed || least == UINT32_MAX ? 0 : least;
}
