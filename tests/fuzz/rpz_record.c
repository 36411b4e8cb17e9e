/* A record from a zone transfer gives a well-formed rule, or none. The input is its owner, type and
 * data. */
#include "control/rewrite/lists/rpz.h"
#include "tests/fuzz/list.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct rpz_result result;
    struct cursor cursor = cursor_over(data, size);
    struct name_buf owner;
    struct rpz_record record = {.owner = name_read(&cursor, &owner)};
    record.type = cursor_u16(&cursor);
    record.data = (struct bytes){data + cursor.at, cursor_left(&cursor)};
    enum rpz_meaning meaning = rpz_interpret(&result, name_over((const uint8_t *)"\1z"), &record);
    if (meaning == RPZ_RULE)
        require_rule(&result.rule);
    if (meaning == RPZ_SOA)
        require_record(result.rule.records);
    return 0;
}
