/* Whatever a client sends, the error reply is well formed and fits a classic datagram. */
#include "dataplane/query/reply.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct counters counters;
    struct query query;
    enum query_status status = query_parse(&query, data, size);
    if (status == QUERY_RUNT || status == QUERY_IS_RESPONSE)
        return 0;
    uint8_t reply[DNS_CLASSIC_UDP_SIZE];
    size_t reply_size =
        reply_failure(&(struct replier){&counters, &(struct settings){.edns_size = 1232}}, &query,
                      &(struct client){.max_reply = sizeof reply}, REASON_OVERLOADED, reply);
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
