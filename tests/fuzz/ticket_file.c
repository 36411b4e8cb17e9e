/* A file of session ticket keys gives at least one, or is refused with a remedy. */
#include "control/tls/ticket_file.h"

#include "tests/fuzz/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ticket_key_list keys = {0};
    struct error error;
    if (ticket_file_read(file_of(data, size), &keys, &error))
        REQUIRE(keys.count > 0 && keys.count <= MAX_TICKET_KEYS);
    else
        REQUIRE(strstr(error.text, "; "));
    return 0;
}
