/* A list in any format, encoding and packing. */
#include "tests/fuzz/list.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_list(LIST_AUTO, data, size);
}
