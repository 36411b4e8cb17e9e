/* Whatever an HTTP/1.1 client sends, the session keeps its bounds and never hangs, and how the
 * octets are split does not change which queries it finds. */
#include "tests/fuzz/http.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    struct bytes input = {data + 2, size - 2};
    uint64_t split = play(HTTP_1_1, data[0] + 1U, data[1], input);
    REQUIRE(data[1] >> 2 || split == play(HTTP_1_1, HTTP_MAX_RECEIVE, 0, input));
    return 0;
}
