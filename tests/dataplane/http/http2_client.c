#include "tests/dataplane/http/http2_client.h"

#include <criterion/criterion.h>
#include <stdio.h>

#include "tests/dataplane/http/examples.h"
#include "validator/base/util.h"

struct h2_client h2;
static struct bytes unsent[COUNT_OF(h2.responses)];

static struct h2_response *slot(int32_t stream)
{
    cr_assert_lt((size_t)stream / 2, COUNT_OF(h2.responses));
    return &h2.responses[stream / 2];
}

const struct h2_response *h2_response(int32_t stream)
{
    return slot(stream);
}

static int on_header(nghttp2_session *library, const nghttp2_frame *frame, const uint8_t *name,
                     size_t name_size, const uint8_t *value, size_t value_size, uint8_t flags,
                     void *context)
{
    (void)library, (void)name_size, (void)value_size, (void)flags, (void)context;
    struct h2_response *response = slot(frame->hd.stream_id);
    size_t used = strlen(response->fields);
    snprintf(response->fields + used, sizeof response->fields - used, "%s: %s\n", name, value);
    return 0;
}

static int on_data(nghttp2_session *library, uint8_t flags, int32_t stream, const uint8_t *data,
                   size_t size, void *context)
{
    (void)library, (void)flags, (void)context;
    struct h2_response *response = slot(stream);
    for (size_t i = 0; i < size && response->body_size + i < sizeof response->body; i++)
        response->body[response->body_size + i] = data[i];
    response->body_size += size;
    return 0;
}

static int on_close(nghttp2_session *library, int32_t stream, uint32_t error, void *context)
{
    (void)library, (void)context;
    slot(stream)->is_closed = true;
    slot(stream)->reset = error;
    return 0;
}

static ssize_t read_body(nghttp2_session *library, int32_t stream, uint8_t *out, size_t room,
                         uint32_t *flags, nghttp2_data_source *source, void *context)
{
    (void)library, (void)source, (void)context;
    struct bytes *body = &unsent[stream / 2];
    size_t size = MIN(room, body->size);
    memcpy(out, body->data, size);
    *body = text_from(*body, size);
    *flags |= body->size == 0 ? NGHTTP2_DATA_FLAG_EOF : 0;
    return (ssize_t)size;
}

void h2_connect(void)
{
    memset(&h2, 0, sizeof h2);
    h2.server = http_new(HTTP_2, &h2.counters);
    nghttp2_session_callbacks *callbacks;
    cr_assert_eq(nghttp2_session_callbacks_new(&callbacks), 0);
    nghttp2_session_callbacks_set_on_header_callback(callbacks, on_header);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, on_data);
    nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_close);
    cr_assert_eq(nghttp2_session_client_new(&h2.library, callbacks, NULL), 0);
    nghttp2_session_callbacks_del(callbacks);
    nghttp2_submit_settings(h2.library, 0, NULL, 0);
    h2_exchange();
}

void h2_disconnect(void)
{
    nghttp2_session_del(h2.library);
    http_free(h2.server);
}

static nghttp2_nv field(const char *name, const char *value)
{
    return (nghttp2_nv){(uint8_t *)name, (uint8_t *)value, strlen(name), strlen(value)};
}

int32_t h2_request(const char *method, const char *target, const char *const fields[],
                   const struct bytes *body)
{
    nghttp2_nv all[16] = {field(":path", target), field(":method", method),
                          field(":scheme", "https"), field(":authority", "a")};
    size_t total = 4;
    for (; fields && *fields; fields += 2)
        all[total++] = field(fields[0], fields[1]);
    nghttp2_data_provider provider = {.read_callback = read_body};
    int32_t stream =
        nghttp2_submit_request(h2.library, NULL, all, total, body ? &provider : NULL, NULL);
    cr_assert(stream > 0 && slot(stream));
    if (body)
        unsent[stream / 2] = *body;
    return stream;
}

int32_t h2_get(void)
{
    return h2_request("GET", QUERY_TARGET, NULL, NULL);
}

int32_t h2_post(const struct bytes *body)
{
    return h2_request("POST", "/dns-query",
                      (const char *const[]){"content-type", "application/dns-message", NULL}, body);
}

/* In two parts, which the server must join. */
static void deliver(const uint8_t *data, size_t size)
{
    http_receive(h2.server, (struct bytes){data, size / 2});
    http_receive(h2.server, (struct bytes){data + size / 2, size - size / 2});
}

void h2_send(void)
{
    const uint8_t *data;
    for (ssize_t size; (size = nghttp2_session_mem_send(h2.library, &data)) > 0;)
        deliver(data, (size_t)size);
}

void h2_send_frame(uint8_t type, uint8_t flags, int32_t stream, struct bytes payload)
{
    uint8_t header[9] = {[3] = type, [4] = flags};
    store16(header + 1, (uint16_t)payload.size);
    store32(header + 5, (uint32_t)stream);
    deliver(header, sizeof header);
    deliver(payload.data, payload.size);
}

/* GOAWAY is looked for here, since the client's library may have given up before it comes. */
static void read_record(struct bytes output)
{
    for (size_t at = 0; at < output.size; at += 9 + (load32(output.data + at) >> 8)) {
        if (output.data[at + 3] == NGHTTP2_GOAWAY) {
            h2.has_goaway = true;
            h2.goaway_error = load32(output.data + at + 13);
        }
    }
    cr_assert_geq(nghttp2_session_mem_recv(h2.library, output.data, output.size), 0);
    http_sent(h2.server, output.size);
}

void h2_read(void)
{
    while (http_unsent(h2.server) > 0)
        read_record(http_output(h2.server));
}

void h2_exchange(void)
{
    do {
        h2_send();
        h2_read();
    } while (nghttp2_session_want_write(h2.library));
}

unsigned h2_answer_all(struct bytes reply)
{
    unsigned answered = 0;
    for (; http_has_query(h2.server); answered++)
        http_reply(h2.server, http_take_query(h2.server).stream, reply.data, reply.size);
    return answered;
}
