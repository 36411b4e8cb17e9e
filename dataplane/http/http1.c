/* HTTP/1.1 (RFC 9112). Responses go in the order of their requests, so a request that was sent
 * ahead waits unread until the one before it has been answered. */
#include <stdlib.h>

#include "dataplane/http/freshness.h"
#include "dataplane/http/http1_reader.h"
#include "dataplane/http/session.h"
#include "dataplane/http/text.h"
#include "validator/base/util.h"

enum {
    MAX_REFUSALS_IN_A_ROW = 100, /* the last of them closes the connection */
    RESPONSE_HEAD_SIZE = 256,
};

struct http1 {
    struct http_session session;
    struct octets in;
    struct http1_reader reader;
    unsigned refusals;
    bool is_taken, is_closing, has_ended;
};

#define HTTP1(pointer) CONTAINER_OF(pointer, struct http1, session)

/* Ends the head that `at` has come to, sends it with its body, and turns to the next request. */
static void respond(struct http1 *http, uint8_t head[RESPONSE_HEAD_SIZE], uint8_t *at,
                    struct bytes body)
{
    struct http1_reader *reader = &http->reader;
    http->has_ended = reader->is_last || http->is_closing;
    if (http->has_ended)
        at = text_put(at, TEXT("\r\nConnection: close"));
    else if (reader->is_version_0)
        at = text_put(at, TEXT("\r\nConnection: keep-alive"));
    at = text_put(at, TEXT("\r\nContent-Length: "));
    at = text_put_decimal(at, (uint32_t)body.size);
    at = text_put(at, TEXT("\r\n\r\n"));
    session_send(&http->session, (struct bytes){head, (size_t)(at - head)});
    if (reader->request.method != METHOD_HEAD)
        session_send(&http->session, body);
    octets_free(&reader->request.message);
    *reader = (struct http1_reader){0};
    http->is_taken = false;
}

static void refuse(struct http1 *http, enum http_status status)
{
    const struct refusal *refusal = refusal_count(status, http->session.counters);
    uint8_t head[RESPONSE_HEAD_SIZE];
    uint8_t *at = text_put(head, TEXT("HTTP/1.1 "));
    at = text_put(at, refusal->code);
    at = text_put(at, TEXT(" "));
    at = text_put(at, refusal->phrase);
    at = text_put(at, TEXT("\r\nContent-Type: text/plain"));
    if (status == STATUS_WRONG_METHOD)
        at = text_put(at, TEXT("\r\nAllow: GET, POST"));
    respond(http, head, at, refusal->explanation);
}

static void answer(struct http1 *http, struct bytes reply)
{
    uint8_t head[RESPONSE_HEAD_SIZE];
    uint8_t *at = text_put(head, TEXT("HTTP/1.1 200 OK\r\nContent-Type: " DNS_MEDIA_TYPE
                                      "\r\nCache-Control: max-age="));
    respond(http, head, text_put_decimal(at, freshness_lifetime(reply)), reply);
}

/* Reads up to the next query, and refuses the requests on the way that hold none. */
static void advance(struct http1 *http)
{
    struct http1_reader *reader = &http->reader;
    while (!http->has_ended && reader->stage != AT_END) {
        http->in.start += (uint32_t)http1_read(reader, octets_view(&http->in));
        if (reader->owes_continue)
            session_send(&http->session, TEXT("HTTP/1.1 100 Continue\r\n\r\n"));
        reader->owes_continue = false;
        if (reader->stage != AT_END || reader->request.status == STATUS_OK)
            break;
        if (++http->refusals == MAX_REFUSALS_IN_A_ROW) {
            count(&http->session.counters->http_floods);
            reader->is_last = true;
        }
        refuse(http, reader->request.status);
    }
    if (http->has_ended || octets_size(&http->in) == 0)
        octets_free(&http->in);
}

static struct http_session *http1_new(struct counters *counters)
{
    struct http1 *http = malloc(sizeof *http);
    if (!http)
        return NULL;
    *http = (struct http1){.session = {&http1_protocol, counters}};
    return &http->session;
}

static void http1_free(struct http_session *session)
{
    struct http1 *http = HTTP1(session);
    octets_free(&session->out);
    octets_free(&http->in);
    octets_free(&http->reader.request.message);
    free(http);
}

static bool http1_has_query(const struct http_session *session)
{
    return HTTP1(session)->reader.stage == AT_END && !HTTP1(session)->is_taken;
}

static bool http1_wants_input(const struct http_session *session)
{
    const struct http1 *http = HTTP1(session);
    return !http->has_ended &&
           (http->reader.stage != AT_END || (http->is_taken && octets_size(&http->in) == 0));
}

static void http1_receive(struct http_session *session, struct bytes input)
{
    if (octets_append(&HTTP1(session)->in, input))
        advance(HTTP1(session));
    else
        session_break(session, &session->counters->drop_send_failed);
}

static bool http1_is_amid_request(const struct http_session *session)
{
    const struct http1 *http = HTTP1(session);
    return http->reader.stage == AT_REQUEST_LINE ? octets_size(&http->in) > 0
                                                 : http->reader.stage != AT_END;
}

static struct bytes http1_take_query(struct http_session *session, int32_t *stream)
{
    struct http1 *http = HTTP1(session);
    http->is_taken = true;
    http->refusals = 0;
    *stream = 0;
    return octets_view(&http->reader.request.message);
}

static void http1_reply(struct http_session *session, int32_t stream, struct bytes reply)
{
    (void)stream;
    if (reply.size > 0)
        answer(HTTP1(session), reply);
    else
        refuse(HTTP1(session), STATUS_DROPPED);
    advance(HTTP1(session));
}

static size_t http1_record_size(struct bytes output)
{
    return output.size;
}

static size_t http1_held(const struct http_session *session)
{
    return HTTP1(session)->in.capacity + HTTP1(session)->reader.request.message.capacity;
}

static void http1_close(struct http_session *session)
{
    struct http1 *http = HTTP1(session);
    http->is_closing = true;
    http->has_ended |= http->reader.stage != AT_END && !http1_is_amid_request(session);
}

static bool http1_has_ended(const struct http_session *session)
{
    return HTTP1(session)->has_ended;
}

const struct http_protocol http1_protocol = {
    .new = http1_new,
    .free = http1_free,
    .wants_input = http1_wants_input,
    .receive = http1_receive,
    .is_amid_request = http1_is_amid_request,
    .has_query = http1_has_query,
    .take_query = http1_take_query,
    .reply = http1_reply,
    .record_size = http1_record_size,
    .held = http1_held,
    .close = http1_close,
    .has_ended = http1_has_ended,
};
