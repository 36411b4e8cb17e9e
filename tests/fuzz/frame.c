/* Any frame that passes for a query can be answered with a frame that passes too. */
#include "dataplane/port/frame.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct address addresses[2];
    address_parse(&addresses[0], "192.0.2.53", 53);
    address_parse(&addresses[1], "2001:db8::53", 53);
    struct return_path path = {0};
    struct bytes query;
    if (frame_parse(data, size, &(struct address_list){addresses, 2}, &path, &query) != FRAME_QUERY)
        return 0;
    size_t header_size = frame_header_size(&path);
    REQUIRE(query.data == data + header_size && header_size + query.size <= size);

    uint8_t *frame = malloc(header_size + query.size);
    memcpy(frame + header_size, query.data, query.size);
    struct return_path server = {0};
    struct bytes echo;
    REQUIRE(frame_parse(frame, frame_wrap(frame, &path, query.size),
                        &(struct address_list){&path.peer, 1}, &server, &echo) == FRAME_QUERY);
    REQUIRE(bytes_equal(echo, query) && address_equal(&server.peer, &path.local));
    free(frame);
    return 0;
}
