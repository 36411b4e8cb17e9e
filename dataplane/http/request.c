#include "dataplane/http/request.h"

#include "dataplane/http/text.h"
#include "validator/wire/dns.h"

enum {
    IS_DIGIT = 128
};

void http_request_refuse(struct http_request *request, enum http_status status)
{
    if (request->status == STATUS_OK)
        request->status = status;
}

void http_request_set_method(struct http_request *request, struct bytes method)
{
    request->method = bytes_equal(method, TEXT("GET"))    ? METHOD_GET
                      : bytes_equal(method, TEXT("POST")) ? METHOD_POST
                      : bytes_equal(method, TEXT("HEAD")) ? METHOD_HEAD
                                                          : METHOD_OTHER;
}

static unsigned base64url_digit(uint8_t letter)
{
    /* What to add to a letter to get its value with IS_DIGIT set. Unlike comparisons, this has no
     * branch to mispredict. */
    static const uint8_t offsets[128] = {
        ['A' ... 'Z'] = IS_DIGIT - 'A',      ['a' ... 'z'] = IS_DIGIT + 26 - 'a',
        ['0' ... '9'] = IS_DIGIT + 52 - '0', ['-'] = IS_DIGIT + 62 - '-',
        ['_'] = IS_DIGIT + 63 - '_',
    };
    return letter < sizeof offsets ? letter + offsets[letter] : 0;
}

/* RFC 8484 6 forbids padding, but scripts send it and it can mean nothing else. */
static struct bytes without_padding(struct bytes text)
{
    for (unsigned i = 0; i < 2; i++) {
        if (text.size >= 1 && text.data[text.size - 1] == '=')
            text.size -= 1;
        else if (text.size >= 3 && text_is(text_from(text, text.size - 3), TEXT("%3d")))
            text.size -= 3;
    }
    return text;
}

static enum http_status decode_base64url(struct octets *message, struct bytes text)
{
    if (text.size % 4 == 1)
        return STATUS_NOT_BASE64URL;
    uint8_t *out = octets_extend(message, text.size * 3 / 4);
    if (!out)
        return STATUS_NO_MEMORY;
    unsigned bits = 0, held = 0;
    for (size_t i = 0; i < text.size; i++) {
        unsigned digit = base64url_digit(text.data[i]);
        if (!(digit & IS_DIGIT))
            return STATUS_NOT_BASE64URL;
        bits = bits << 6 | (digit - IS_DIGIT);
        held += 6;
        if (held >= 8) {
            held -= 8;
            *out++ = (uint8_t)(bits >> held);
        }
    }
    return STATUS_OK;
}

static enum http_status read_target(struct octets *message, struct bytes rest)
{
    if (!bytes_equal(text_cut(&rest, '?'), TEXT("/dns-query")))
        return STATUS_WRONG_PATH;
    while (rest.size > 0) {
        struct bytes value = text_cut(&rest, '&');
        if (bytes_equal(text_cut(&value, '='), TEXT("dns")))
            return decode_base64url(message, without_padding(value));
    }
    return STATUS_NO_PARAMETER;
}

void http_request_set_target(struct http_request *request, struct bytes target)
{
    request->target_status = read_target(&request->message, target);
}

/* Accept is not read: a client must take our media type whatever it asks for (RFC 8484 4.1). */
void http_request_add_field(struct http_request *request, struct bytes name, struct bytes value)
{
    if (text_is(name, TEXT("content-type"))) {
        if (text_is(text_trim(text_cut(&value, ';')), TEXT(DNS_MEDIA_TYPE)))
            request->has_media_type = true;
        else
            request->has_other_content = true;
    } else if (text_is(name, TEXT("content-encoding")) && !text_is(value, TEXT("identity"))) {
        request->has_other_content = true;
    }
}

static enum http_status judge_head(const struct http_request *request)
{
    if (request->target_status == STATUS_WRONG_PATH || request->method == METHOD_GET)
        return request->target_status;
    if (request->method != METHOD_POST)
        return STATUS_WRONG_METHOD;
    return request->has_media_type && !request->has_other_content ? STATUS_OK
                                                                  : STATUS_WRONG_MEDIA_TYPE;
}

void http_request_end_head(struct http_request *request)
{
    http_request_refuse(request, judge_head(request));
    if (request->method != METHOD_GET)
        octets_free(&request->message);
}

void http_request_add_body(struct http_request *request, struct bytes part)
{
    if (request->status != STATUS_OK || request->method != METHOD_POST)
        return;
    if (octets_size(&request->message) + part.size > DNS_MAX_MESSAGE)
        request->status = STATUS_BODY_TOO_LARGE;
    else if (!octets_append(&request->message, part))
        request->status = STATUS_NO_MEMORY;
}

void http_request_end(struct http_request *request)
{
    struct bytes message = octets_view(&request->message);
    if (message.size < DNS_HEADER_SIZE || (load16(message.data + 2) & FLAG_QR))
        http_request_refuse(request, STATUS_NOT_A_QUERY);
}
