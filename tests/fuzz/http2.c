/* Whatever an HTTP/2 client sends, the session keeps its bounds and never hangs. */
#include "tests/fuzz/http.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size >= 2)
        play(HTTP_2, data[0] + 1U, data[1], (struct bytes){data + 2, size - 2});
    return 0;
}
