#include "dataplane/client/proxy_header.h"

#include "validator/base/util.h"

enum {
    SIGNATURE_SIZE = 12,
    FIXED_SIZE = SIGNATURE_SIZE + 4,
    COMMAND_LOCAL = 0x20, /* with the version */
    COMMAND_PROXY = 0x21,
};

enum {
    FAMILY_IPV4 = 1,
    FAMILY_IPV6,
    FAMILY_UNIX,
};

enum {
    PROTOCOL_UNSPECIFIED,
    PROTOCOL_STREAM,
    PROTOCOL_DATAGRAM,
};

static const uint8_t signature[SIGNATURE_SIZE] = "\r\n\r\n\0\r\nQUIT\n";

static bool read_addresses(struct cursor *cursor, bool is_v4, struct proxy_header *header)
{
    const uint8_t *source = cursor_take(cursor, is_v4 ? 4 : 16);
    const uint8_t *destination = cursor_take(cursor, is_v4 ? 4 : 16);
    header->source.port = cursor_u16(cursor);
    header->destination.port = cursor_u16(cursor);
    if (cursor->failed)
        return false;
    header->source.ip = is_v4 ? ip_from_v4(source) : ip_from_v6(source);
    header->destination.ip = is_v4 ? ip_from_v4(destination) : ip_from_v6(destination);
    header->has_addresses = true;
    return true;
}

enum proxy_header_status proxy_header_read(struct bytes bytes, struct proxy_header *header,
                                           size_t *size)
{
    *header = (struct proxy_header){0};
    *size = FIXED_SIZE;
    if (bytes.size > 0 && memcmp(bytes.data, signature, MIN(bytes.size, sizeof signature)) != 0)
        return PROXY_HEADER_MALFORMED;
    if (bytes.size < FIXED_SIZE)
        return PROXY_HEADER_INCOMPLETE;

    struct cursor cursor = cursor_over(bytes.data, bytes.size);
    cursor_take(&cursor, SIGNATURE_SIZE);
    uint8_t command = cursor_u8(&cursor);
    uint8_t kind = cursor_u8(&cursor);
    *size += cursor_u16(&cursor);
    if ((command != COMMAND_LOCAL && command != COMMAND_PROXY) || *size > PROXY_HEADER_MAX_SIZE)
        return PROXY_HEADER_MALFORMED;
    if (bytes.size < *size)
        return PROXY_HEADER_INCOMPLETE;
    if (command == COMMAND_LOCAL)
        return PROXY_HEADER_OK;

    unsigned family = kind >> 4, protocol = kind & 0xf;
    if (family > FAMILY_UNIX || protocol > PROTOCOL_DATAGRAM)
        return PROXY_HEADER_MALFORMED;
    header->is_stream = protocol == PROTOCOL_STREAM;
    cursor.end = *size;
    return (family != FAMILY_IPV4 && family != FAMILY_IPV6) ||
                   read_addresses(&cursor, family == FAMILY_IPV4, header)
               ? PROXY_HEADER_OK
               : PROXY_HEADER_MALFORMED;
}

size_t proxy_header_write(const struct proxy_header *header, uint8_t out[PROXY_HEADER_MAX_WRITTEN])
{
    memcpy(out, signature, sizeof signature);
    if (!header->has_addresses) {
        store32(out + SIGNATURE_SIZE, (uint32_t)COMMAND_LOCAL << 24);
        return FIXED_SIZE;
    }
    static const uint8_t wildcard[sizeof(struct ip_address)];
    size_t size, destination_size;
    const uint8_t *source = ip_native(&header->source.ip, &size);
    const uint8_t *destination = ip_native(&header->destination.ip, &destination_size);
    out[SIGNATURE_SIZE] = COMMAND_PROXY;
    out[SIGNATURE_SIZE + 1] = (size == 4 ? FAMILY_IPV4 : FAMILY_IPV6) << 4 |
                              (header->is_stream ? PROTOCOL_STREAM : PROTOCOL_DATAGRAM);
    store16(out + SIGNATURE_SIZE + 2, (uint16_t)(2 * size + 4));
    uint8_t *at = mempcpy(out + FIXED_SIZE, source, size);
    at = mempcpy(at, destination_size == size ? destination : wildcard, size);
    store16(at, header->source.port);
    store16(at + 2, header->destination.port);
    return (size_t)(at + 4 - out);
}
