#include "dataplane/http/http1_reader.h"

#include "dataplane/http/bounds.h"
#include "dataplane/http/text.h"
#include "validator/base/util.h"
#include "validator/wire/dns.h"

/* A refused body up to this size is read and discarded. To close a connection with input unread
 * resets it, and the client may then never see the status (RFC 9112 9.6). */
enum {
    MAX_DISCARDED = 1 << 20
};

/* For a request whose end cannot be found, or is not worth waiting for. */
static void give_up(struct http1_reader *reader, enum http_status status)
{
    reader->request.status = status;
    reader->is_last = true;
    reader->stage = AT_END;
}

static void end_request(struct http1_reader *reader)
{
    http_request_end(&reader->request);
    reader->stage = AT_END;
}

static bool is_digit(uint8_t octet)
{
    return octet >= '0' && octet <= '9';
}

/* RFC 9110 5.6.2. */
static bool is_token(struct bytes text)
{
    static const char marks[] = "!#$%&'*+.^_`|~";
    for (size_t i = 0; i < text.size; i++) {
        uint8_t octet = text.data[i], lower = octet | 0x20;
        if (!(lower >= 'a' && lower <= 'z') && octet != '-' && !is_digit(octet) &&
            !memchr(marks, octet, sizeof marks - 1))
            return false;
    }
    return text.size > 0;
}

static bool has_control(struct bytes text)
{
    uint8_t found = 0;
    for (size_t i = 0; i < text.size; i++)
        found |= ((text.data[i] < ' ') & (text.data[i] != '\t')) | (text.data[i] == 0x7f);
    return found;
}

/* What is more than MAX_DISCARDED comes out as some number that is. */
static bool read_number(struct bytes text, unsigned base, uint32_t *number)
{
    *number = 0;
    for (size_t i = 0; i < text.size; i++) {
        uint8_t lower = text.data[i] | 0x20;
        unsigned digit = is_digit(text.data[i]) ? text.data[i] - (unsigned)'0'
                         : lower >= 'a'         ? lower - (unsigned)'a' + 10
                                                : base;
        if (digit >= base)
            return false;
        if (*number <= MAX_DISCARDED)
            *number = *number * base + digit;
    }
    return text.size > 0;
}

/* RFC 9112 3.2.2: a server must take the absolute form too. */
static struct bytes without_origin(struct bytes target)
{
    if (!text_starts(target, TEXT("https://")) && !text_starts(target, TEXT("http://")))
        return target;
    text_cut(&target, '/');
    text_cut(&target, '/');
    while (target.size > 0 && target.data[0] != '/' && target.data[0] != '?')
        target = text_from(target, 1);
    return target;
}

static void read_request_line(struct http1_reader *reader, struct bytes line)
{
    if (line.size == 0) /* RFC 9112 2.2 */
        return;
    struct bytes method = text_cut(&line, ' ');
    struct bytes target = text_cut(&line, ' ');
    http_request_set_method(&reader->request, method);
    if (!is_token(method) || target.size == 0 || memchr(target.data, '\t', target.size) ||
        line.size != sizeof "HTTP/1.1" - 1 || memcmp(line.data, "HTTP/", 5) != 0 ||
        !is_digit(line.data[5]) || line.data[6] != '.' || !is_digit(line.data[7])) {
        give_up(reader, STATUS_MALFORMED);
    } else if (line.data[5] != '1') {
        give_up(reader, STATUS_WRONG_VERSION);
    } else {
        http_request_set_target(&reader->request, without_origin(target));
        reader->is_version_0 = line.data[7] == '0';
        reader->stage = AT_FIELD;
    }
}

static void read_connection_options(struct http1_reader *reader, struct bytes list)
{
    while (list.size > 0) {
        struct bytes option = text_trim(text_cut(&list, ','));
        reader->is_last |= text_is(option, TEXT("close"));
        reader->asks_keep_alive |= text_is(option, TEXT("keep-alive"));
    }
}

/* The token check also refuses folded lines, and space before the colon (RFC 9112 5). */
static bool split_field(struct bytes line, struct bytes *name, struct bytes *value)
{
    size_t size = line.size;
    *name = text_cut(&line, ':');
    *value = text_trim(line);
    return name->size < size && is_token(*name);
}

static void read_field(struct http1_reader *reader, struct bytes line)
{
    struct bytes name, value;
    bool sound = split_field(line, &name, &value);
    if (text_is(name, TEXT("host"))) {
        sound &= !reader->has_host;
        reader->has_host = true;
    } else if (text_is(name, TEXT("content-length"))) {
        sound &= !reader->has_length && read_number(value, 10, &reader->body_octets);
        reader->has_length = true;
    } else if (text_is(name, TEXT("transfer-encoding"))) {
        sound &= !reader->is_chunked && !reader->is_version_0;
        reader->is_chunked = true;
        if (!text_is(value, TEXT("chunked")))
            give_up(reader, STATUS_UNKNOWN_CODING);
    } else if (text_is(name, TEXT("connection"))) {
        read_connection_options(reader, value);
    } else if (text_is(name, TEXT("expect"))) {
        reader->expects_continue |= !reader->is_version_0 && text_is(value, TEXT("100-continue"));
    } else {
        http_request_add_field(&reader->request, name, value);
    }
    if (!sound)
        give_up(reader, STATUS_MALFORMED);
}

static void end_head(struct http1_reader *reader)
{
    struct http_request *request = &reader->request;
    if ((reader->has_length && reader->is_chunked) || !(reader->has_host || reader->is_version_0)) {
        give_up(reader, STATUS_MALFORMED);
        return;
    }
    reader->is_last |= reader->is_version_0 && !reader->asks_keep_alive;
    http_request_end_head(request);
    if (reader->body_octets > DNS_MAX_MESSAGE)
        http_request_refuse(request, STATUS_BODY_TOO_LARGE);
    if (!reader->is_chunked && reader->body_octets == 0) {
        end_request(reader);
    } else if (reader->body_octets > MAX_DISCARDED ||
               (reader->expects_continue && request->status != STATUS_OK)) {
        give_up(reader, request->status);
    } else {
        reader->owes_continue = reader->expects_continue;
        reader->left = reader->body_octets;
        reader->stage = reader->is_chunked ? AT_CHUNK_SIZE : AT_BODY;
    }
}

static void read_chunk_size(struct http1_reader *reader, struct bytes line)
{
    if (!read_number(text_cut(&line, ';'), 16, &reader->left))
        give_up(reader, STATUS_MALFORMED);
    else if ((reader->body_octets += reader->left) > MAX_DISCARDED)
        give_up(reader, STATUS_BODY_TOO_LARGE);
    else
        reader->stage = reader->left > 0 ? AT_CHUNK : AT_TRAILER;
}

static void read_line(struct http1_reader *reader, struct bytes line)
{
    struct bytes name, value;
    if (reader->stage == AT_REQUEST_LINE)
        read_request_line(reader, line);
    else if (reader->stage == AT_FIELD && line.size > 0)
        read_field(reader, line);
    else if (reader->stage == AT_FIELD)
        end_head(reader);
    else if (reader->stage == AT_CHUNK_SIZE)
        read_chunk_size(reader, line);
    else if (reader->stage == AT_CHUNK_END && line.size == 0)
        reader->stage = AT_CHUNK_SIZE;
    else if (reader->stage == AT_TRAILER && line.size == 0)
        end_request(reader);
    else if (reader->stage == AT_CHUNK_END || !split_field(line, &name, &value))
        give_up(reader, STATUS_MALFORMED);
}

static size_t take_line(struct http1_reader *reader, struct bytes input)
{
    size_t allowed = HTTP_MAX_HEADERS - reader->line_octets, span = MIN(input.size, allowed);
    const uint8_t *end = memchr(input.data + reader->searched, '\n', span - reader->searched);
    reader->searched = end ? 0 : (uint32_t)span;
    if (!end) {
        if (span == allowed)
            give_up(reader, reader->stage == AT_REQUEST_LINE ? STATUS_TARGET_TOO_LONG
                                                             : STATUS_HEADERS_TOO_LARGE);
        return 0;
    }
    size_t size = (size_t)(end - input.data) + 1;
    reader->line_octets += (uint32_t)size;
    if (size < 2 || end[-1] != '\r' || has_control((struct bytes){input.data, size - 2}))
        give_up(reader, STATUS_MALFORMED);
    else
        read_line(reader, (struct bytes){input.data, size - 2});
    return size;
}

static size_t take_body(struct http1_reader *reader, struct bytes input)
{
    size_t size = MIN(input.size, reader->left);
    http_request_add_body(&reader->request, (struct bytes){input.data, size});
    reader->left -= (uint32_t)size;
    if (reader->left == 0 && reader->stage == AT_CHUNK)
        reader->stage = AT_CHUNK_END;
    else if (reader->left == 0)
        end_request(reader);
    return size;
}

size_t http1_read(struct http1_reader *reader, struct bytes input)
{
    size_t used = 0;
    for (size_t size = 1; size > 0 && used < input.size && reader->stage != AT_END; used += size) {
        bool in_body = reader->stage == AT_BODY || reader->stage == AT_CHUNK;
        size = (in_body ? take_body : take_line)(reader, text_from(input, used));
    }
    return used;
}
