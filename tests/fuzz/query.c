/* Whatever a client sends, the error reply is well formed and fits a classic datagram. */
#include "dataplane/reply/encode.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct settings settings = {.edns_size = 1232};
    static struct worker_context context = {.settings = &settings};
    struct query query;
    enum query_status status = query_parse(&query, data, size);
    if (status == QUERY_RUNT || status == QUERY_IS_RESPONSE)
        return 0;
    uint8_t reply[DNS_CLASSIC_UDP_SIZE];
    struct request request = {.path.max_reply = sizeof reply, .query = query};
    size_t reply_size = encode_reply(&(struct encoder){&context}, &request,
                                     (struct reply){REPLY_FAILURE, .reason = REASON_OVERLOADED},
                                     reply, &(struct reply_summary){0});
    reply[2] &= (uint8_t) ~((FLAG_QR | FLAG_OPCODE) >> 8);
    struct query echo;
    REQUIRE((query_parse(&echo, reply, reply_size) == QUERY_OK) == query.has_question);
    REQUIRE(echo.id == query.id && echo.has_edns == query.has_edns);
    size_t question_size = query.has_question ? query.name.size + 4UL : 0;
    REQUIRE(query.has_edns || reply_size == DNS_HEADER_SIZE + question_size);
    if (query.has_question) {
        char text[NAME_TEXT_SIZE];
        struct name_buf name;
        REQUIRE(name_from_text(&name, name_to_text(name_of(&query.name), text)));
        REQUIRE(name_equal(name_of(&name), name_of(&echo.name)));
    }
    return 0;
}
