/* A PROXYv2 header: each start of it reads consistently, and what is read can be written back. */
#include "dataplane/client/proxy_header.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct proxy_header header, again;
    size_t used, needed;
    if (proxy_header_read((struct bytes){data, size}, &header, &used) != PROXY_HEADER_OK)
        return 0;
    REQUIRE(used <= size);
    for (size_t part = 0; part < used; part += 1 + part / 8)
        REQUIRE(proxy_header_read((struct bytes){data, part}, &again, &needed) ==
                    PROXY_HEADER_INCOMPLETE &&
                needed > part && needed <= used);
    uint8_t written[PROXY_HEADER_MAX_WRITTEN];
    struct bytes copy = {written, proxy_header_write(&header, written)};
    REQUIRE(proxy_header_read(copy, &again, &used) == PROXY_HEADER_OK && used == copy.size &&
            address_equal(&again.source, &header.source));
    return 0;
}
