#include <criterion/criterion.h>

#include "tests/dataplane/http/examples.h"
#include "tests/dataplane/http/http2_client.h"
#include "validator/base/util.h"

/* HPACK, with nothing added to the table. */
#define GET_BLOCK "\x82\x87\x01\1a\x04\x3b" QUERY_TARGET
#define POST_BLOCK "\x83\x87\x01\1a\x04\x0a/dns-query\x0f\x10\027application/dns-message"
#define CANCEL TEXT("\0\0\0\x08")

enum {
    WHOLE = NGHTTP2_FLAG_END_HEADERS | NGHTTP2_FLAG_END_STREAM
};

TestSuite(http2_floods, .init = h2_connect, .fini = h2_disconnect);

static const uint8_t zeros[16000];

static bool still_serves(void)
{
    h2_read();
    return !http_is_finished(h2.server);
}

Test(http2_floods, frames_that_ask_nothing_end_the_session)
{
    const struct {
        int type, stream;
        struct bytes payload;
        unsigned most;
    } floods[] = {
        {NGHTTP2_PING, 0, TEXT("12345678"), 1024},
        {NGHTTP2_SETTINGS, 0, TEXT(""), 1024},
        {NGHTTP2_WINDOW_UPDATE, 0, TEXT("\0\0\0\1"), 1024},
        {NGHTTP2_PRIORITY, 3, TEXT("\0\0\0\0\1"), 1024},
        {NGHTTP2_DATA, 1, TEXT(""), 1024},
        {NGHTTP2_DATA, 1, {zeros, sizeof zeros}, 33},
        {0xee, 0, {zeros, 500}, 1030},
    };
    for (size_t i = 0; i < COUNT_OF(floods); i++) {
        h2_disconnect();
        h2_connect();
        h2_send_frame(NGHTTP2_HEADERS, NGHTTP2_FLAG_END_HEADERS, 1, TEXT(POST_BLOCK));
        for (unsigned sent = 0; still_serves(); sent++) {
            cr_assert_lt(sent, floods[i].most, "flood %zu", i);
            h2_send_frame(floods[i].type, 0, floods[i].stream, floods[i].payload);
        }
        cr_expect_eq(h2.goaway_error, NGHTTP2_ENHANCE_YOUR_CALM, "flood %zu", i);
        cr_expect_eq(h2.counters.http_floods, 1);
    }
}

Test(http2_floods, a_header_section_must_end)
{
    h2_send_frame(NGHTTP2_HEADERS, 0, 1, TEXT(GET_BLOCK));
    for (unsigned sent = 0; still_serves(); sent++) {
        cr_assert_lt(sent, 10);
        h2_send_frame(NGHTTP2_CONTINUATION, 0, 1, TEXT(""));
    }
    cr_expect(h2.goaway_error == NGHTTP2_ENHANCE_YOUR_CALM && h2.counters.http_floods == 1);
}

Test(http2_floods, headers_cost_what_they_expand_to)
{
    /* One field of 3,967 octets goes into the table, and each further octet repeats it. */
    uint8_t block[5000];
    uint8_t *at = text_put(block, TEXT(GET_BLOCK "\x40\1x\x7f\x80\x1e"));
    memset(at, 0xbe, (size_t)(block + sizeof block - at));
    h2_send_frame(NGHTTP2_HEADERS, WHOLE, 1, (struct bytes){block, sizeof block});
    cr_expect_not(still_serves());
    cr_expect(h2.goaway_error == NGHTTP2_ENHANCE_YOUR_CALM && h2.counters.http_floods == 1);
}

Test(http2_floods, a_request_that_is_reset_at_once_is_never_asked)
{
    for (int32_t stream = 1; still_serves(); stream += 2) {
        cr_assert_lt(stream, 1024);
        h2_send_frame(NGHTTP2_HEADERS, WHOLE, stream, TEXT(GET_BLOCK));
        h2_send_frame(NGHTTP2_RST_STREAM, 0, stream, CANCEL);
        cr_assert_not(http_has_query(h2.server));
    }
    cr_expect_eq(h2.counters.http_floods, 1);
}

Test(http2_floods, a_query_keeps_its_place_after_a_reset)
{
    unsigned taken = 0;
    int32_t stream = 1;
    for (; stream < 2 * 200; stream += 2) {
        h2_send_frame(NGHTTP2_HEADERS, WHOLE, stream, TEXT(GET_BLOCK));
        for (; http_has_query(h2.server); taken++)
            http_take_query(h2.server);
        cr_assert(still_serves());
        h2_send_frame(NGHTTP2_RST_STREAM, 0, stream, CANCEL);
    }
    cr_expect_eq(taken, HTTP_MAX_STREAMS);
    cr_expect_eq(h2.counters.http_streams_refused, 200 - HTTP_MAX_STREAMS);
    http_reply(h2.server, 1, REPLY.data, REPLY.size);
    cr_expect_eq(http_output(h2.server).size, 0);
    h2_send_frame(NGHTTP2_HEADERS, WHOLE, stream, TEXT(GET_BLOCK));
    cr_expect(http_has_query(h2.server));
}

Test(http2_floods, resets_are_bounded_even_among_queries)
{
    for (int32_t stream = 1; still_serves(); stream += 2) {
        cr_assert_lt(stream, 8000);
        h2_send_frame(NGHTTP2_HEADERS, WHOLE, stream, TEXT(GET_BLOCK));
        h2_answer_all(REPLY);
        h2_send_frame(NGHTTP2_RST_STREAM, 0, stream, CANCEL);
    }
    cr_expect_eq(h2.counters.http_floods, 1);
}

Test(http2_floods, a_slow_sender_can_be_told_from_an_idle_client)
{
    h2_send_frame(NGHTTP2_HEADERS, NGHTTP2_FLAG_END_HEADERS, 1, TEXT(POST_BLOCK));
    h2_send_frame(NGHTTP2_HEADERS, NGHTTP2_FLAG_END_HEADERS, 3, TEXT(POST_BLOCK));
    h2_send_frame(NGHTTP2_RST_STREAM, 0, 1, CANCEL);
    cr_expect(http_is_amid_request(h2.server));
    h2_send_frame(NGHTTP2_DATA, NGHTTP2_FLAG_END_STREAM, 3, QUERY);
    cr_expect_not(http_is_amid_request(h2.server));
}

Test(http2_floods, streams_are_bounded)
{
    for (int32_t i = 0; i <= HTTP_MAX_STREAMS; i++) {
        cr_assert(still_serves());
        h2_send_frame(NGHTTP2_HEADERS, NGHTTP2_FLAG_END_HEADERS, 2 * i + 1, TEXT(POST_BLOCK));
    }
    h2_read();
    cr_expect_eq(h2.counters.http_protocol_errors + h2.counters.http_streams_refused, 1);
}

Test(http2_floods, unfinished_bodies_are_bounded)
{
    for (int32_t i = 0; i < 10; i++) {
        h2_send_frame(NGHTTP2_HEADERS, NGHTTP2_FLAG_END_HEADERS, 2 * i + 1, TEXT(POST_BLOCK));
        h2_send_frame(NGHTTP2_DATA, 0, 2 * i + 1, (struct bytes){zeros, sizeof zeros});
        cr_assert(still_serves());
    }
    cr_expect_eq(h2.counters.http_streams_refused, 10 - HTTP_MAX_BODIES / sizeof zeros);
    h2_send_frame(NGHTTP2_HEADERS, WHOLE, 1, TEXT("\0\7trailer\1a"));
    cr_assert(http_has_query(h2.server));
    cr_expect_eq(http_take_query(h2.server).message.size, sizeof zeros);
}
