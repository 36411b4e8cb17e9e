#include "validator/response/block.h"

#include "validator/wire/header.h"

static struct block block_in_options(struct cursor options)
{
    while (cursor_left(&options) > 0) {
        struct bytes value;
        if (option_read(&options, &value) != OPTION_EDE || !value.data || value.size < 2)
            continue;
        for (enum reason reason = REASON_BLOCKED; reason <= REASON_FILTERED; reason++)
            if (reason_table[reason].ede == load16(value.data))
                return (struct block){reason, {value.data + 2, value.size - 2}};
    }
    return (struct block){0};
}

struct block block_in(struct bytes response)
{
    struct cursor cursor = cursor_over(response.data, response.size);
    struct header header = header_read(&cursor);
    struct record record;
    name_read(&cursor, &record.owner);
    cursor_take(&cursor, 4);
    unsigned first_additional = (unsigned)header.answers + header.authorities;
    for (unsigned i = 0; i < first_additional + header.additionals && !cursor.failed; i++) {
        record_read(&cursor, &record);
        if (!cursor.failed && record.type == TYPE_OPT && i >= first_additional)
            return block_in_options(record.data);
    }
    return (struct block){0};
}
