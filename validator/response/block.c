#include "validator/response/block.h"

#include "validator/response/options.h"
#include "validator/wire/header.h"

struct block block_in(struct bytes response)
{
    for (struct cursor options = response_options(response); cursor_left(&options) > 0;) {
        struct bytes value;
        if (option_read(&options, &value) != OPTION_EDE || !value.data || value.size < 2)
            continue;
        for (enum reason reason = REASON_BLOCKED; reason <= REASON_FILTERED; reason++)
            if (reason_table[reason].ede == load16(value.data))
                return (struct block){reason, {value.data + 2, value.size - 2}};
    }
    return (struct block){0};
}
