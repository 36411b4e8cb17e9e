/* A client's first TLS records: however TCP splits them, the scan agrees with a plain reading. */
#include "dataplane/io/hello_scan.h"
#include "tests/fuzz/fuzz.h"

static bool has_only_short_messages(struct bytes input)
{
    uint8_t *joined = malloc(input.size + 1);
    REQUIRE(joined);
    size_t size = 0;
    for (size_t at = 0; at + TLS_RECORD_HEADER_SIZE <= input.size;) {
        const uint8_t *record = input.data + at;
        at += TLS_RECORD_HEADER_SIZE;
        size_t length = MIN((size_t)load16(record + 3), input.size - at);
        if (record[0] == TLS_HANDSHAKE_RECORD) {
            memcpy(joined + size, input.data + at, length);
            size += length;
        }
        at += length;
    }
    uint32_t length = 0;
    for (size_t at = 0; at < size && length <= MAX_HELLO; at += TLS_MESSAGE_HEADER_SIZE + length) {
        length = 0;
        for (size_t i = at + 1; i < MIN(at + TLS_MESSAGE_HEADER_SIZE, size); i++)
            length = length << 8 | joined[i];
    }
    free(joined);
    return length <= MAX_HELLO;
}

/* The first byte gives the size of the pieces. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct bytes input = {data + 1, size - 1};
    size_t piece = 1 + (size_t)data[0];
    struct hello_scan scan = {0};
    bool passes = true;
    for (size_t at = 0; passes && at < input.size; at += piece)
        passes = hello_scan(&scan, (struct bytes){input.data + at, MIN(piece, input.size - at)});
    REQUIRE(passes == has_only_short_messages(input));
    return 0;
}
