#include <criterion/criterion.h>

#include "dataplane/http/http.h"
#include "tests/dataplane/http/examples.h"
#include "validator/base/util.h"

#define GET_HEAD "GET " QUERY_TARGET " HTTP/1.1\r\nHost: a\r\n"
#define GET GET_HEAD "\r\n"
#define POST_HEAD "POST /dns-query HTTP/1.1\r\nHost: a\r\nContent-Type: application/dns-message\r\n"
#define POST POST_HEAD "Content-Length: 33\r\n\r\n" QUERY_TEXT
#define CHUNKED POST_HEAD "Transfer-Encoding: chunked\r\n\r\n"
#define OK_HEAD                                                                                    \
    "HTTP/1.1 200 OK\r\nContent-Type: application/dns-message\r\nCache-Control: max-age=3709\r\n"
#define OK_TAIL "Content-Length: 61\r\n\r\n" REPLY_TEXT

static struct counters counters;
static struct http_session *session;
static char output[1 << 16];

static void connect_anew(void)
{
    http_free(session);
    session = http_new(HTTP_1_1, &counters);
}

static void disconnect(void)
{
    http_free(session);
}

TestSuite(http1, .init = connect_anew, .fini = disconnect);

static void send_in_parts(struct bytes input, size_t part)
{
    for (size_t at = 0; at < input.size && http_wants_input(session); at += part)
        http_receive(session, (struct bytes){input.data + at, MIN(part, input.size - at)});
}

static void send_all(struct bytes input)
{
    send_in_parts(input, HTTP_MAX_RECEIVE);
}

static void send_filler(size_t size)
{
    static uint8_t filler[1 << 17];
    send_all((struct bytes){memset(filler, 'A', size), size});
}

static unsigned answer_all(void)
{
    unsigned answered = 0;
    for (; http_has_query(session); answered++) {
        struct http_query query = http_take_query(session);
        cr_assert(bytes_equal(query.message, QUERY));
        http_reply(session, query.stream, REPLY.data, REPLY.size);
    }
    return answered;
}

static struct bytes read_output(void)
{
    struct bytes bytes = http_output(session);
    if (bytes.size > 0)
        memcpy(output, bytes.data, bytes.size);
    output[bytes.size] = '\0';
    http_sent(session, bytes.size);
    return (struct bytes){(const uint8_t *)output, bytes.size};
}

static long read_status(void)
{
    return read_output().size > 0 ? strtol(output + sizeof "HTTP/1.1", NULL, 10) : 0;
}

Test(http1, takes_each_form_of_request_however_it_is_split)
{
    const struct bytes requests[] = {
        TEXT(GET),
        TEXT("\r\n" POST),
        TEXT("GET HTTPS://a:443" QUERY_TARGET " HTTP/1.1\r\nhOsT:a\r\nX:\t\xff \r\nY:\r\n\r\n"),
        TEXT(CHUNKED "21\r\n" QUERY_TEXT "\r\n0\r\n\r\n"),
        TEXT(CHUNKED "00C;a=b\r\n\0\0\1\0\0\1\0\0\0\0\0\0\r\n"
                     "15\r\n\3www\7example\3com\0\0\1\0\1\r\n0\r\nTrailer: 1\r\n\r\n"),
    };
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        for (size_t part = 1; part <= requests[i].size; part++) {
            send_in_parts(requests[i], part);
            cr_assert_eq(answer_all(), 1, "request %zu in parts of %zu", i, part);
            cr_assert(bytes_equal(read_output(), TEXT(OK_HEAD OK_TAIL)));
            cr_assert(!http_is_finished(session) && http_held(session) == 0);
        }
    }
}

Test(http1, answers_in_order_what_is_sent_ahead)
{
    send_all(TEXT(GET "GET / HTTP/1.1\r\nHost: a\r\n\r\n" POST GET));
    struct http_query query = http_take_query(session);
    cr_assert_not(http_has_query(session) || http_wants_input(session));
    cr_assert_eq(read_output().size, 0);
    http_reply(session, query.stream, NULL, 0);
    cr_assert_eq(answer_all(), 2);
    struct bytes all = read_output(), last = TEXT(OK_HEAD OK_TAIL OK_HEAD OK_TAIL);
    cr_expect(strstr(output, "HTTP/1.1 403 ") == output && strstr(output, "\nHTTP/1.1 404 "));
    cr_expect(bytes_equal(text_from(all, all.size - last.size), last));
    cr_expect(counters.http_forbidden == 1 && counters.http_wrong_path == 1);
}

Test(http1, closes_where_the_end_of_a_request_is_in_doubt)
{
    static const struct {
        const char *request;
        long status;
    } cases[] = {
        {"GET /dns-query\r\n", 400},
        {"GET  /dns-query HTTP/1.1\r\n", 400},
        {"GET /dns-query HTTP/1.1 \r\n", 400},
        {"GET /dns-query HTTP/1.1\n", 400},
        {"GET " QUERY_TARGET " HTTP/1.1\r\n\r\n", 400},
        {"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 505},
        {GET_HEAD "Host: b\r\n", 400},
        {GET_HEAD " folded: 1\r\n", 400},
        {GET_HEAD "No colon\r\n", 400},
        {GET_HEAD ": 1\r\n", 400},
        {GET_HEAD "A: b\rC: d\r\n", 400},
        {POST_HEAD "Content-Length : 33\r\n", 400},
        {POST_HEAD "Content-Length: +33\r\n", 400},
        {POST_HEAD "Content-Length: 2a\r\n", 400},
        {POST_HEAD "Content-Length:\r\n", 400},
        {POST_HEAD "Content-Length: 33\r\nContent-Length: 33\r\n", 400},
        {POST_HEAD "Content-Length: 18446744073709551649\r\n\r\n", 413},
        {POST_HEAD "Content-Length: 33\r\nTransfer-Encoding: chunked\r\n\r\n", 400},
        {POST_HEAD "Transfer-Encoding: gzip, chunked\r\n", 501},
        {"POST /dns-query HTTP/1.0\r\nTransfer-Encoding: chunked\r\n", 400},
        {CHUNKED "0x21\r\n", 400},
        {CHUNKED "\r\n", 400},
        {CHUNKED "1\r\nab\r\n", 400},
        {CHUNKED "0\r\nGET / HTTP/1.1\r\n", 400},
        {CHUNKED "100000021\r\n", 413},
        {POST_HEAD "Expect: 100-continue\r\nContent-Length: 65536\r\n\r\n", 413},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        connect_anew();
        send_all(text_of(cases[i].request));
        cr_expect_eq(read_status(), cases[i].status, "%s", cases[i].request);
        cr_expect(strstr(output, "Connection: close") && http_is_finished(session));
    }
    cr_expect_eq(counters.http_bad_request + counters.http_too_large + counters.http_unsupported,
                 COUNT_OF(cases));
}

Test(http1, skips_the_body_of_a_refused_request)
{
    send_all(TEXT(POST_HEAD "Content-Length: 65536\r\n\r\n"));
    send_filler(65536);
    cr_expect_eq(read_status(), 413);
    send_all(TEXT(POST_HEAD "Content-Encoding: gzip\r\nContent-Length: 33\r\n\r\n" QUERY_TEXT));
    cr_expect_eq(read_status(), 415);
    send_all(TEXT("HEAD " QUERY_TARGET " HTTP/1.1\r\nHost: a\r\n\r\n"));
    cr_expect_eq(read_status(), 405);
    cr_expect(strstr(output, "\r\nAllow: GET, POST\r\n"));
    cr_expect_str_eq(strstr(output, "\r\n\r\n"), "\r\n\r\n");
    send_all(TEXT(GET));
    cr_expect_eq(answer_all(), 1);
}

Test(http1, bounds_the_header_section)
{
    size_t room = HTTP_MAX_HEADERS - TEXT(GET_HEAD "X: \r\n\r\n").size;
    for (size_t excess = 0; excess < 2; excess++) {
        send_all(TEXT(GET_HEAD "X: "));
        send_filler(room + excess);
        send_all(TEXT("\r\n\r\n"));
        answer_all();
        cr_expect_eq(read_status(), excess ? 431 : 200);
    }
    connect_anew();
    send_all(TEXT("GET /dns-query?dns="));
    send_filler(HTTP_MAX_HEADERS);
    cr_expect_eq(read_status(), 414);
}

Test(http1, asks_for_a_body_that_the_client_holds_back)
{
    send_all(TEXT(POST_HEAD "Expect: 100-continue\r\nContent-Length: 33\r\n\r\n"));
    cr_expect(bytes_equal(read_output(), TEXT("HTTP/1.1 100 Continue\r\n\r\n")));
    send_all(QUERY);
    answer_all();
    cr_expect(bytes_equal(read_output(), TEXT(OK_HEAD OK_TAIL)));
}

Test(http1, closes_when_the_client_asks_or_speaks_version_0)
{
    const struct bytes last[] = {TEXT(GET_HEAD "Connection: TE, Close\r\n\r\n" GET),
                                 TEXT("GET " QUERY_TARGET " HTTP/1.0\r\n\r\n" GET)};
    for (size_t i = 0; i < COUNT_OF(last); i++) {
        connect_anew();
        send_all(TEXT("GET " QUERY_TARGET " HTTP/1.0\r\nConnection: keep-alive\r\n\r\n"));
        answer_all();
        cr_expect(bytes_equal(read_output(), TEXT(OK_HEAD "Connection: keep-alive\r\n" OK_TAIL)));
        send_all(last[i]);
        cr_expect_eq(answer_all(), 1);
        cr_expect_not(http_is_finished(session));
        cr_expect(bytes_equal(read_output(), TEXT(OK_HEAD "Connection: close\r\n" OK_TAIL)));
        cr_expect(http_is_finished(session));
    }
}

Test(http1, a_polite_close_waits_for_the_request_in_progress)
{
    http_close(session);
    cr_expect(http_is_finished(session));
    connect_anew();
    cr_expect_not(http_is_amid_request(session));
    send_all(TEXT("GE"));
    cr_expect(http_is_amid_request(session) && http_held(session) > 0);
    http_close(session);
    cr_assert_not(http_is_finished(session));
    send_all(text_from(TEXT(GET GET), 2));
    cr_expect_eq(answer_all(), 1);
    cr_expect(bytes_equal(read_output(), TEXT(OK_HEAD "Connection: close\r\n" OK_TAIL)));
    cr_expect(http_is_finished(session));
}

Test(http1, a_client_that_does_not_read_is_not_read)
{
    for (unsigned i = 0; i < 1000; i++) {
        send_all(TEXT(GET));
        answer_all();
    }
    size_t unsent = http_output(session).size;
    cr_assert(unsent >= HTTP_PAUSE_UNSENT && unsent < HTTP_PAUSE_UNSENT + 200);
    http_sent(session, TEXT(OK_HEAD OK_TAIL).size + 1);
    cr_expect(http_wants_input(session));
    cr_expect(text_starts(http_output(session), TEXT("ttp/1.1 200 ok")));
}

Test(http1, closes_after_a_hundred_refusals_in_a_row)
{
    for (unsigned i = 0; i < 300; i++) {
        send_all(i == 99 ? TEXT(GET) : TEXT("GET / HTTP/1.1\r\nHost: a\r\n\r\n"));
        answer_all();
        read_output();
    }
    cr_expect(http_is_finished(session));
    cr_expect(counters.http_wrong_path == 199 && counters.http_floods == 1);
}
