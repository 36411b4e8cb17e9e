/* A response policy zone as a file. */
#include "tests/fuzz/list.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_list(LIST_RPZ, data, size);
}
