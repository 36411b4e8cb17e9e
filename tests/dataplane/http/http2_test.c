#include <criterion/criterion.h>

#include "tests/dataplane/http/examples.h"
#include "tests/dataplane/http/http2_client.h"
#include "validator/wire/dns.h"

TestSuite(http2, .init = h2_connect, .fini = h2_disconnect);

static const uint8_t zeros[DNS_MAX_MESSAGE + 1];
static const struct bytes largest = {zeros, DNS_MAX_MESSAGE};

static long status_of(int32_t stream)
{
    h2_exchange();
    const struct h2_response *response = h2_response(stream);
    cr_assert(response->is_closed && response->reset == NGHTTP2_NO_ERROR);
    return strtol(response->fields + sizeof ":status:", NULL, 10);
}

static const char *filler(size_t size)
{
    static char text[2 * HTTP_MAX_HEADERS];
    memset(text, '0', size);
    text[0] = '/';
    text[size] = '\0';
    return text;
}

Test(http2, answers_get_and_post_in_any_order)
{
    int32_t get = h2_get(), post = h2_post(&QUERY);
    h2_exchange();
    for (unsigned i = 0; i < 2; i++) {
        struct http_query query = http_take_query(h2.server);
        cr_assert(query.stream == (i ? post : get) && bytes_equal(query.message, QUERY));
    }
    http_reply(h2.server, post, REPLY.data, REPLY.size);
    cr_expect_eq(status_of(post), 200);
    cr_expect_not(h2_response(get)->is_closed);
    const struct h2_response *response = h2_response(post);
    cr_expect_str_eq(response->fields, ":status: 200\ncontent-type: application/dns-message\n"
                                       "content-length: 61\ncache-control: max-age=3709\n");
    cr_expect(bytes_equal((struct bytes){response->body, response->body_size}, REPLY));
    http_reply(h2.server, get, NULL, 0);
    cr_expect_eq(status_of(get), 403);
}

Test(http2, each_response_has_a_record_of_its_own)
{
    int32_t first = h2_get(), second = h2_get();
    h2_exchange();
    h2_answer_all(REPLY);
    struct bytes record = http_output(h2.server);
    nghttp2_session_mem_recv(h2.library, record.data, record.size);
    cr_expect(h2_response(first)->is_closed);
    cr_expect_str_empty(h2_response(second)->fields);
    http_sent(h2.server, 1);
    cr_expect_eq(http_output(h2.server).size, record.size - 1);
    http_sent(h2.server, record.size - 1);
    cr_expect_eq(status_of(second), 200);
}

Test(http2, gives_each_bad_request_its_status_and_goes_on)
{
    cr_expect_eq(status_of(h2_request("GET", "/dns-query?dns=*", NULL, NULL)), 400);
    cr_expect_eq(status_of(h2_post(NULL)), 400);
    cr_expect_eq(status_of(h2_request("GET", "/", NULL, NULL)), 404);
    cr_expect_eq(status_of(h2_request("POST", "/dns-query", NULL, &QUERY)), 415);
    cr_expect_eq(status_of(h2_post(&(struct bytes){zeros, sizeof zeros})), 413);
    cr_expect_eq(status_of(h2_request("GET", filler(HTTP_MAX_HEADERS), NULL, NULL)), 414);
    const char *const large[] = {"cookie", filler(HTTP_MAX_HEADERS), NULL};
    cr_expect_eq(status_of(h2_request("GET", QUERY_TARGET, large, NULL)), 431);
    int32_t head = h2_request("HEAD", QUERY_TARGET, NULL, NULL);
    cr_expect_eq(status_of(head), 405);
    cr_expect(strstr(h2_response(head)->fields, "allow: GET, POST\n"));
    cr_expect(h2.counters.http_bad_request == 2 && h2.counters.http_wrong_path == 1);
    cr_expect(h2.counters.http_unsupported == 2 && h2.counters.http_too_large == 3);
    int32_t good = h2_post(&largest);
    h2_exchange();
    cr_expect_eq(h2_answer_all(REPLY), 1);
    cr_expect_eq(status_of(good), 200);
}

Test(http2, resets_a_request_whose_length_is_wrong)
{
    const char *const fields[] = {"content-type", "application/dns-message", "content-length", "34",
                                  NULL};
    int32_t stream = h2_request("POST", "/dns-query", fields, &QUERY);
    h2_exchange();
    cr_expect_not(http_has_query(h2.server));
    cr_expect_eq(h2_response(stream)->reset, NGHTTP2_PROTOCOL_ERROR);
    cr_expect_eq(h2.counters.http_bad_request, 1);
}

/* Large headers, large replies, pings and cancelled requests, as a reverse proxy may bring. */
Test(http2, a_refused_request_that_ends_early_counts_once)
{
    const char *const fields[] = {"content-type", "application/dns-message", "content-length",
                                  "200000", NULL};
    static const uint8_t most[150000];
    static const struct bytes body = {most, sizeof most};
    h2_request("POST", "/dns-query", fields, &body);
    h2_exchange();
    cr_expect_eq(h2.counters.http_too_large, 1);
    cr_expect_eq(h2.counters.http_bad_request, 0);
}

Test(http2, a_busy_client_never_runs_out_of_allowance)
{
    for (unsigned round = 0; round < 30; round++) {
        const char *const fields[] = {"cookie", filler(2000), NULL};
        int32_t last = 0;
        for (unsigned i = 0; i < HTTP_MAX_STREAMS; i++)
            last = h2_request("GET", QUERY_TARGET, fields, NULL);
        h2_exchange();
        nghttp2_submit_rst_stream(h2.library, 0, last - 2, NGHTTP2_CANCEL);
        for (unsigned i = 0; i < HTTP_MAX_STREAMS; i++)
            nghttp2_submit_ping(h2.library, 0, NULL);
        do
            h2_exchange();
        while (h2_answer_all(round % 10 ? REPLY : largest));
        cr_assert_eq(status_of(last), 200);
    }
    cr_expect_not(h2.has_goaway);
    cr_expect_eq(h2.counters.http_streams_refused, 0);
}

static void set_window(uint32_t size)
{
    nghttp2_settings_entry window = {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, size};
    nghttp2_submit_settings(h2.library, 0, &window, 1);
    h2_exchange();
}

Test(http2, queries_wait_while_flow_control_holds_replies_back)
{
    set_window(0);
    int32_t last = 0;
    for (unsigned i = 0; i < 10; i++)
        last = h2_get();
    unsigned answered = 0;
    for (unsigned i = 0; i < 10; i++) {
        h2_exchange();
        answered += h2_answer_all(largest);
    }
    cr_assert_eq(answered, 3);
    cr_assert(http_wants_input(h2.server) && http_is_amid_request(h2.server));
    set_window(4096);
    while (h2_answer_all(largest))
        h2_exchange();
    cr_expect_eq(status_of(last), 200);
    cr_expect_eq(h2_response(last)->body_size, DNS_MAX_MESSAGE);
    cr_expect_not(http_is_amid_request(h2.server));
}

Test(http2, a_query_counts_as_held_until_it_is_answered)
{
    int32_t first = h2_post(&largest);
    h2_exchange();
    http_take_query(h2.server);
    cr_expect_geq(http_held(h2.server), largest.size);
    int32_t second = h2_post(&largest);
    h2_exchange();
    cr_expect_eq(h2_response(second)->reset, NGHTTP2_REFUSED_STREAM);
    http_reply(h2.server, first, REPLY.data, REPLY.size);
    cr_expect_eq(http_held(h2.server), 0);
}

Test(http2, an_unfinished_header_field_counts_as_held)
{
    enum {
        FRAME = 16384
    };
    static uint8_t frame[9 + FRAME];
    static const uint8_t headers[] = {0, FRAME >> 8, 0, 1, 0, 0, 0, 0, 1};
    static const uint8_t long_name[] = {0x82, 0x87, 0x84, 0, 0x7f, 0x81, 0xff, 3};
    h2_exchange();
    for (size_t i = 0; i < 3; i++) {
        memset(frame, 'a', sizeof frame);
        memcpy(frame, headers, sizeof headers);
        if (i == 0)
            memcpy(frame + sizeof headers, long_name, sizeof long_name);
        else
            frame[3] = 9; /* CONTINUATION */
        http_receive(h2.server, (struct bytes){frame, sizeof frame});
    }
    cr_expect(http_is_amid_request(h2.server));
    cr_expect_geq(http_held(h2.server), 3 * FRAME);
}

Test(http2, too_many_unread_replies_end_the_session)
{
    set_window(0);
    int32_t streams[6];
    for (unsigned i = 0; i < 6; i++) {
        streams[i] = h2_get();
        h2_exchange();
        http_take_query(h2.server);
    }
    for (unsigned i = 0; i < 6; i++) {
        http_reply(h2.server, streams[i], largest.data, largest.size);
        h2_exchange();
        cr_expect_eq(http_is_finished(h2.server), i >= 4);
    }
    cr_expect_eq(h2.counters.http_unread, 1);
}

Test(http2, a_polite_close_answers_what_has_begun)
{
    int32_t begun = h2_get();
    h2_exchange();
    http_close(h2.server);
    http_close(h2.server);
    int32_t late = h2_get();
    h2_exchange();
    cr_expect(h2.has_goaway && h2.goaway_error == NGHTTP2_NO_ERROR);
    cr_expect_eq(h2_response(late)->reset, NGHTTP2_REFUSED_STREAM);
    cr_assert_not(http_is_finished(h2.server));
    cr_expect_eq(h2_answer_all(REPLY), 1);
    cr_expect_eq(status_of(begun), 200);
    cr_expect(http_is_finished(h2.server));
}

Test(http2, ends_when_the_client_says_goodbye)
{
    nghttp2_session_terminate_session(h2.library, NGHTTP2_NO_ERROR);
    h2_exchange();
    cr_expect(http_is_finished(h2.server));
    cr_expect_eq(h2.counters.http_protocol_errors, 0);
}

Test(http2, ends_on_a_breach_of_the_protocol)
{
    h2_send_frame(NGHTTP2_DATA, 0, 0, TEXT("a"));
    h2_read();
    cr_expect(h2.goaway_error == NGHTTP2_PROTOCOL_ERROR && http_is_finished(h2.server));
    http_free(h2.server);
    h2.server = http_new(HTTP_2, &h2.counters);
    http_receive(h2.server, TEXT("GET / HTTP/1.1\r\n"));
    cr_expect_eq(http_output(h2.server).data[3], NGHTTP2_SETTINGS);
    h2_read();
    cr_expect(http_is_finished(h2.server));
    cr_expect_eq(h2.counters.http_protocol_errors, 2);
}
