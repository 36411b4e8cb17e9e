/* HTTP/2 (RFC 9113). nghttp2 keeps the protocol's rules; the bounds are kept here. */
#include <nghttp2/nghttp2.h>
#include <stdlib.h>

#include "dataplane/http/freshness.h"
#include "dataplane/http/http2_streams.h"
#include "dataplane/http/session.h"
#include "dataplane/http/text.h"
#include "validator/base/util.h"

/* A client pays from an allowance for each octet that it sends, each octet that its headers expand
 * to, and each frame. Only a query earns it back. So every flood that asks nothing (resets, PING,
 * SETTINGS, empty or unknown frames, header bombs) ends in the same way, and no clock is needed. */
enum {
    MAX_ALLOWANCE = 512 << 10,
    FRAME_COST = 512,
    QUERY_EARNS = 8 * FRAME_COST, /* and twice its own size and its reply's */
};

enum {
    FIELD_OVERHEAD = 32, /* RFC 9113 6.5.2 */
    FRAME_HEADER_SIZE = 9,
    STREAM_OVERHEAD = 768,    /* about what we and nghttp2 allocate for one */
    RESPONSE_TABLE_SIZE = 256 /* of HPACK: the media types are all that we index */
};

struct http2 {
    struct http_session session;
    nghttp2_session *library; /* NULL once we have hung up */
    struct http2_streams streams;
    struct http2_stream *heading; /* whose header section is arriving */
    int32_t last_stream, allowance;
    size_t header_input; /* at least the octets of that section, which nghttp2 may be holding */
    bool is_amid_headers, is_closing, has_said_why;
};

#define HTTP2(pointer) CONTAINER_OF(pointer, struct http2, session)

static int spend(struct http2 *http, size_t cost)
{
    http->allowance -= (int32_t)cost;
    return http->allowance < 0 ? NGHTTP2_ERR_CALLBACK_FAILURE : 0;
}

static void earn(struct http2 *http, size_t amount)
{
    http->allowance = MIN(http->allowance + (int32_t)amount, MAX_ALLOWANCE);
}

static struct http2_stream *find_stream(const struct http2 *http, int32_t id)
{
    return nghttp2_session_get_stream_user_data(http->library, id);
}

static void free_library(struct http2 *http)
{
    nghttp2_session_del(http->library);
    http->library = NULL;
    http2_streams_clear(&http->streams);
}

static void check_memory(struct http2 *http, bool sufficed)
{
    if (!sufficed)
        session_break(&http->session, &http->session.counters->drop_send_failed);
}

static ssize_t read_body(nghttp2_session *library, int32_t id, uint8_t *out, size_t room,
                         uint32_t *flags, nghttp2_data_source *source, void *context)
{
    (void)library, (void)id;
    struct http2 *http = context;
    struct http2_stream *stream = source->ptr;
    struct octets *body = &stream->request.message;
    size_t size = MIN(room, octets_size(body));
    memcpy(out, body->data + body->start, size);
    body->start += (uint32_t)size;
    if (octets_size(body) == 0) {
        /* Only now, as the memory of what has been sent is not given back before. */
        http2_stream_hold(&http->streams, stream, 0);
        octets_free(body);
        *flags |= NGHTTP2_DATA_FLAG_EOF;
    }
    return (ssize_t)size;
}

static nghttp2_nv field(struct bytes name, struct bytes value, uint8_t flags)
{
    return (nghttp2_nv){(uint8_t *)name.data, (uint8_t *)value.data, name.size, value.size,
                        flags | NGHTTP2_NV_FLAG_NO_COPY_NAME};
}

static nghttp2_nv constant_field(struct bytes name, struct bytes value)
{
    return field(name, value, NGHTTP2_NV_FLAG_NO_COPY_VALUE);
}

/* `extra` may be NULL. */
static void respond(struct http2 *http, struct http2_stream *stream, struct bytes code,
                    struct bytes media_type, const nghttp2_nv *extra, struct bytes body)
{
    uint8_t length[DECIMAL_SIZE];
    size_t digits = (size_t)(text_put_decimal(length, (uint32_t)body.size) - length);
    nghttp2_nv fields[] = {
        constant_field(TEXT(":status"), code),
        constant_field(TEXT("content-type"), media_type),
        field(TEXT("content-length"), (struct bytes){length, digits}, 0),
        extra ? *extra : (nghttp2_nv){0},
    };
    if (stream->request.method == METHOD_HEAD)
        body.size = 0;
    http2_stream_set_stage(&http->streams, stream, STREAM_RESPONDING);
    http2_stream_hold(&http->streams, stream, body.size);
    octets_clear(&stream->request.message, body.size);
    nghttp2_data_provider provider = {.source.ptr = stream, .read_callback = read_body};
    check_memory(http, octets_append(&stream->request.message, body) &&
                           nghttp2_submit_response(http->library, stream->id, fields,
                                                   COUNT_OF(fields) - !extra,
                                                   body.size > 0 ? &provider : NULL) == 0);
    if (http->streams.response_octets + octets_size(&http->session.out) > HTTP_MAX_UNSENT)
        session_break(&http->session, &http->session.counters->http_unread);
}

/* The rest of the request is discarded as it comes. To reset the stream would stop it sooner, but
 * some clients then report the reset and not the status. */
static void refuse(struct http2 *http, struct http2_stream *stream, enum http_status status)
{
    const struct refusal *refusal = refusal_count(status, http->session.counters);
    nghttp2_nv allow = constant_field(TEXT("allow"), TEXT("GET, POST"));
    respond(http, stream, refusal->code, TEXT("text/plain"),
            status == STATUS_WRONG_METHOD ? &allow : NULL, refusal->explanation);
}

static void answer(struct http2 *http, struct http2_stream *stream, struct bytes reply)
{
    uint8_t value[sizeof "max-age=" + DECIMAL_SIZE];
    uint8_t *end = text_put_decimal(text_put(value, TEXT("max-age=")), freshness_lifetime(reply));
    nghttp2_nv lifetime = field(TEXT("cache-control"), (struct bytes){value, (size_t)(end - value)},
                                NGHTTP2_NV_FLAG_NO_INDEX);
    respond(http, stream, TEXT("200"), TEXT(DNS_MEDIA_TYPE), &lifetime, reply);
}

/* The client may safely try such a request again (RFC 9113 8.7). */
static void turn_away(struct http2 *http, int32_t id)
{
    check_memory(http,
                 nghttp2_submit_rst_stream(http->library, 0, id, NGHTTP2_REFUSED_STREAM) == 0);
}

/* Acts on what has arrived of a request so far. */
static void progress(struct http2 *http, struct http2_stream *stream, bool is_whole)
{
    struct http_request *request = &stream->request;
    if (is_whole)
        http_request_end(request);
    if (request->status != STATUS_OK) {
        refuse(http, stream, request->status);
        return;
    }
    http2_stream_hold(&http->streams, stream, octets_size(&request->message));
    if (http->streams.query_octets > HTTP_MAX_BODIES) {
        http2_stream_set_stage(&http->streams, stream, STREAM_DISCARDED);
        octets_free(&request->message);
        turn_away(http, stream->id);
    } else if (is_whole) {
        http2_stream_set_stage(&http->streams, stream, STREAM_WAITING);
    }
}

static int on_begin_frame(nghttp2_session *library, const nghttp2_frame_hd *header, void *context)
{
    (void)library;
    struct http2 *http = context;
    if (header->type != NGHTTP2_CONTINUATION) {
        http->is_amid_headers = header->type == NGHTTP2_HEADERS;
        http->header_input = 0;
    }
    return spend(http, FRAME_COST);
}

static int on_begin_headers(nghttp2_session *library, const nghttp2_frame *frame, void *context)
{
    struct http2 *http = context;
    http->heading = NULL;
    if (frame->headers.cat != NGHTTP2_HCAT_REQUEST) /* trailers */
        return 0;
    http->last_stream = frame->hd.stream_id;
    struct http2_stream *stream = http2_stream_new(&http->streams, frame->hd.stream_id);
    if (!stream) {
        turn_away(http, frame->hd.stream_id);
        return 0;
    }
    http->heading = stream;
    return nghttp2_session_set_stream_user_data(library, stream->id, stream);
}

static int on_header(nghttp2_session *library, const nghttp2_frame *frame, const uint8_t *name_data,
                     size_t name_size, const uint8_t *value_data, size_t value_size, uint8_t flags,
                     void *context)
{
    (void)library, (void)frame, (void)flags;
    struct http2 *http = context;
    struct http2_stream *stream = http->heading;
    struct bytes name = {name_data, name_size}, value = {value_data, value_size};
    size_t size = name.size + value.size + FIELD_OVERHEAD;
    if (!stream)
        return spend(http, size);
    stream->header_octets += (uint32_t)size;
    bool is_path = bytes_equal(name, TEXT(":path"));
    if (stream->header_octets > HTTP_MAX_HEADERS)
        http_request_refuse(&stream->request,
                            is_path ? STATUS_TARGET_TOO_LONG : STATUS_HEADERS_TOO_LARGE);
    else if (is_path)
        http_request_set_target(&stream->request, value);
    else if (bytes_equal(name, TEXT(":method")))
        http_request_set_method(&stream->request, value);
    else
        http_request_add_field(&stream->request, name, value);
    return spend(http, size);
}

static int on_data(nghttp2_session *library, uint8_t flags, int32_t id, const uint8_t *data,
                   size_t size, void *http)
{
    (void)library, (void)flags;
    struct http2_stream *stream = find_stream(http, id);
    if (stream && stream->stage == STREAM_RECEIVING) {
        http_request_add_body(&stream->request, (struct bytes){data, size});
        progress(http, stream, false);
    }
    return 0;
}

static int on_frame(nghttp2_session *library, const nghttp2_frame *frame, void *context)
{
    (void)library;
    struct http2 *http = context;
    http->is_amid_headers = false;
    if (frame->hd.type != NGHTTP2_HEADERS && frame->hd.type != NGHTTP2_DATA)
        return 0;
    struct http2_stream *stream = find_stream(http, frame->hd.stream_id);
    if (!stream || stream->stage != STREAM_RECEIVING)
        return 0;
    if (frame->hd.type == NGHTTP2_HEADERS && frame->headers.cat == NGHTTP2_HCAT_REQUEST)
        http_request_end_head(&stream->request);
    progress(http, stream, frame->hd.flags & NGHTTP2_FLAG_END_STREAM);
    return 0;
}

/* A query that has been taken keeps its place until it is answered, or resets would let one
 * connection start any number of misses (CVE-2023-44487). */
static int on_stream_close(nghttp2_session *library, int32_t id, uint32_t error, void *context)
{
    (void)library, (void)error;
    struct http2 *http = context;
    struct http2_stream *stream = find_stream(http, id);
    if (!stream)
        return 0;
    if (http->heading == stream)
        http->heading = NULL;
    if (stream->stage != STREAM_TAKEN)
        http2_stream_free(&http->streams, stream);
    return 0;
}

static void count_hang_up(struct http2 *http, uint32_t error)
{
    /* nghttp2 gives INTERNAL_ERROR when its own bound on resets is passed. */
    bool is_flood = error == NGHTTP2_ENHANCE_YOUR_CALM || error == NGHTTP2_INTERNAL_ERROR;
    struct counters *counters = http->session.counters;
    if (!http->has_said_why)
        count(is_flood ? &counters->http_floods : &counters->http_protocol_errors);
    http->has_said_why = true;
}

/* A request that has had its refusal may still end short of its Content-Length, or send more. */
static void count_reset(struct http2 *http, int32_t id, uint32_t error)
{
    const struct http2_stream *stream = find_stream(http, id);
    struct counters *counters = http->session.counters;
    if (error == NGHTTP2_REFUSED_STREAM)
        count(&counters->http_streams_refused);
    else if (error != NGHTTP2_STREAM_CLOSED && !(stream && stream->stage == STREAM_RESPONDING))
        count(&counters->http_bad_request);
}

/* Counts the refusals that nghttp2 makes by itself too. */
static int on_frame_sent(nghttp2_session *library, const nghttp2_frame *frame, void *http)
{
    (void)library;
    if (frame->hd.type == NGHTTP2_RST_STREAM)
        count_reset(http, frame->hd.stream_id, frame->rst_stream.error_code);
    else if (frame->hd.type == NGHTTP2_GOAWAY && frame->goaway.error_code != NGHTTP2_NO_ERROR)
        count_hang_up(http, frame->goaway.error_code);
    return 0;
}

/* After a fatal error nghttp2 may only be freed, so this frame is our own. `out` holds whole
 * frames. */
static void hang_up(struct http2 *http, uint32_t error)
{
    uint8_t goaway[FRAME_HEADER_SIZE + 8] = {0, 0, 8, NGHTTP2_GOAWAY};
    store32(goaway + FRAME_HEADER_SIZE, (uint32_t)http->last_stream);
    store32(goaway + FRAME_HEADER_SIZE + 4, error);
    session_send(&http->session, (struct bytes){goaway, sizeof goaway});
    count_hang_up(http, error);
    free_library(http);
}

static bool start_library(struct http2 *http)
{
    static const nghttp2_settings_entry settings[] = {
        {NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, HTTP_MAX_STREAMS},
        {NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE, HTTP_MAX_HEADERS},
        {NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES, 1},
    };
    nghttp2_session_callbacks *callbacks = NULL;
    nghttp2_option *options = NULL;
    bool started =
        nghttp2_session_callbacks_new(&callbacks) == 0 && nghttp2_option_new(&options) == 0;
    if (started) {
        nghttp2_session_callbacks_set_on_begin_frame_callback(callbacks, on_begin_frame);
        nghttp2_session_callbacks_set_on_begin_headers_callback(callbacks, on_begin_headers);
        nghttp2_session_callbacks_set_on_header_callback(callbacks, on_header);
        nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, on_data);
        nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, on_frame);
        nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_stream_close);
        nghttp2_session_callbacks_set_on_frame_send_callback(callbacks, on_frame_sent);
        nghttp2_option_set_no_closed_streams(options, 1);
        nghttp2_option_set_max_deflate_dynamic_table_size(options, RESPONSE_TABLE_SIZE);
        nghttp2_session *library;
        started = nghttp2_session_server_new2(&library, callbacks, http, options) == 0;
        http->library = started ? library : NULL;
    }
    nghttp2_session_callbacks_del(callbacks);
    nghttp2_option_del(options);
    return started && nghttp2_submit_settings(http->library, 0, settings, COUNT_OF(settings)) == 0;
}

/* Not from inside one of nghttp2's callbacks. */
static void send_frames(struct http2 *http)
{
    const uint8_t *data;
    ssize_t size = 0;
    while (!http->session.broken && (size = nghttp2_session_mem_send(http->library, &data)) > 0)
        session_send(&http->session, (struct bytes){data, (size_t)size});
    check_memory(http, size >= 0);
}

static void http2_free(struct http_session *session)
{
    octets_free(&session->out);
    free_library(HTTP2(session));
    free(HTTP2(session));
}

static struct http_session *http2_new(struct counters *counters)
{
    struct http2 *http = malloc(sizeof *http);
    if (!http)
        return NULL;
    *http = (struct http2){.session = {&http2_protocol, counters}, .allowance = MAX_ALLOWANCE};
    http2_streams_init(&http->streams);
    if (!start_library(http)) {
        http2_free(&http->session);
        return NULL;
    }
    send_frames(http);
    return &http->session;
}

/* While flow control holds many replies back, more queries would only add to them. */
static bool http2_has_query(const struct http_session *session)
{
    const struct http2 *http = HTTP2(session);
    return !TAILQ_EMPTY(&http->streams.waiting) &&
           http->streams.response_octets < HTTP_MAX_UNSENT / 2;
}

static bool http2_wants_input(const struct http_session *session)
{
    return HTTP2(session)->library && !http2_has_query(session);
}

static size_t http2_record_size(struct bytes output)
{
    size_t size = 0;
    for (bool ends_response = false; !ends_response && size < output.size;) {
        const uint8_t *frame = output.data + size;
        ends_response = frame[3] == NGHTTP2_DATA && (frame[4] & NGHTTP2_FLAG_END_STREAM);
        size += FRAME_HEADER_SIZE + (load32(frame) >> 8);
    }
    return size;
}

static size_t http2_held(const struct http_session *session)
{
    const struct http2_streams *streams = &HTTP2(session)->streams;
    size_t unfinished = HTTP2(session)->is_amid_headers ? HTTP2(session)->header_input : 0;
    return streams->count * STREAM_OVERHEAD + streams->query_octets + streams->response_octets +
           2 * unfinished; /* Huffman's code expands */
}

static void http2_receive(struct http_session *session, struct bytes input)
{
    struct http2 *http = HTTP2(session);
    if (!http->library)
        return;
    ssize_t result =
        spend(http, input.size) ?: nghttp2_session_mem_recv(http->library, input.data, input.size);
    http->header_input += input.size;
    if (result == NGHTTP2_ERR_NOMEM)
        check_memory(http, false);
    else if (result == NGHTTP2_ERR_BAD_CLIENT_MAGIC)
        hang_up(http, NGHTTP2_PROTOCOL_ERROR);
    else if (result < 0) /* the allowance, or nghttp2's bounds on CONTINUATION and on ACKs owed */
        hang_up(http, NGHTTP2_ENHANCE_YOUR_CALM);
    else
        send_frames(http);
}

static bool http2_is_amid_request(const struct http_session *session)
{
    const struct http2 *http = HTTP2(session);
    return http->is_amid_headers || http->streams.receiving > 0 ||
           http->streams.response_octets > 0;
}

static struct bytes http2_take_query(struct http_session *session, int32_t *id)
{
    struct http2 *http = HTTP2(session);
    struct http2_stream *stream = TAILQ_FIRST(&http->streams.waiting);
    struct bytes message = octets_view(&stream->request.message);
    http2_stream_set_stage(&http->streams, stream, STREAM_TAKEN);
    earn(http, QUERY_EARNS + 2 * (stream->header_octets + message.size));
    *id = stream->id;
    return message;
}

static void http2_reply(struct http_session *session, int32_t id, struct bytes reply)
{
    struct http2 *http = HTTP2(session);
    struct http2_stream *stream = http->library ? find_stream(http, id) : NULL;
    if (!stream) {
        http2_streams_forget(&http->streams, id);
        count(&session->counters->drop_connection_closed);
        return;
    }
    earn(http, 2 * reply.size); /* for the WINDOW_UPDATE frames that it calls for */
    if (reply.size > 0)
        answer(http, stream, reply);
    else
        refuse(http, stream, STATUS_DROPPED);
    send_frames(http);
}

static void http2_close(struct http_session *session)
{
    struct http2 *http = HTTP2(session);
    if (!http->library || http->is_closing)
        return;
    http->is_closing = true;
    check_memory(http, nghttp2_submit_goaway(http->library, 0, http->last_stream, NGHTTP2_NO_ERROR,
                                             NULL, 0) == 0);
    send_frames(http);
}

static bool http2_has_ended(const struct http_session *session)
{
    nghttp2_session *library = HTTP2(session)->library;
    return !library || !(nghttp2_session_want_read(library) || nghttp2_session_want_write(library));
}

const struct http_protocol http2_protocol = {
    .new = http2_new,
    .free = http2_free,
    .wants_input = http2_wants_input,
    .receive = http2_receive,
    .is_amid_request = http2_is_amid_request,
    .has_query = http2_has_query,
    .take_query = http2_take_query,
    .reply = http2_reply,
    .record_size = http2_record_size,
    .held = http2_held,
    .close = http2_close,
    .has_ended = http2_has_ended,
};
