#include "validator/wire/upstream.h"

#include "validator/wire/header.h"

size_t query_write_without_edns(uint8_t out[QUERY_MAX_SIZE], uint16_t id, uint16_t flags,
                                struct question question)
{
    header_write(out, (struct header){.id = id, .flags = flags, .questions = 1});
    uint8_t *at = mempcpy(out + DNS_HEADER_SIZE, question.name.wire, question.name.size);
    store16(at, question.type);
    store16(at + 2, CLASS_IN);
    return (size_t)(at + 4 - out);
}

size_t query_write(uint8_t out[QUERY_MAX_SIZE], uint16_t id, uint16_t flags,
                   struct question question, uint16_t udp_size)
{
    uint8_t *at = out + query_write_without_edns(out, id, flags, question);
    header_write(out, (struct header){.id = id, .flags = flags, .questions = 1, .additionals = 1});
    return (size_t)(opt_write(at, udp_size, RCODE_NOERROR, EDNS_DO, 0) - out);
}

size_t query_add_subnet(uint8_t query[QUERY_MAX_SIZE], size_t size,
                        const struct subnet_option *subnet)
{
    uint8_t *at = query + size;
    size_t address_size = subnet_option_address_size(subnet);
    uint16_t value_size = (uint16_t)(SUBNET_OPTION_FIXED_SIZE + address_size);
    store16(at - 2, 4 + value_size); /* the OPT record's RDLENGTH */
    store16(at, OPTION_CLIENT_SUBNET);
    store16(at + 2, value_size);
    store16(at + 4, subnet->family);
    at[6] = subnet->length;
    at[7] = 0;
    memcpy(at + 8, subnet->address, address_size);
    return size + 4 + value_size;
}

static bool responds_to(struct header header, uint16_t id)
{
    return header.id == id && (header.flags & (FLAG_QR | FLAG_OPCODE)) == FLAG_QR;
}

bool query_is_answered_by(uint16_t id, struct question question, const uint8_t *wire, size_t size)
{
    struct cursor cursor = cursor_over(wire, size);
    struct header header = header_read(&cursor);
    if (!responds_to(header, id) || header.questions != 1)
        return false;
    struct name_buf name;
    return name_equal(name_read(&cursor, &name), question.name) &&
           cursor_u16(&cursor) == question.type && cursor_u16(&cursor) == CLASS_IN;
}

bool query_is_refused_by(uint16_t id, const uint8_t *wire, size_t size)
{
    struct cursor cursor = cursor_over(wire, size);
    struct header header = header_read(&cursor);
    /* Some servers send the query's header back with its counts as they were. */
    return responds_to(header, id) && !rcode_is_answer(header.flags & FLAG_RCODE) &&
           (header.questions == 0 || size == DNS_HEADER_SIZE);
}

bool response_may_object_to_edns(struct bytes response)
{
    unsigned rcode = load16(response.data + 2) & FLAG_RCODE;
    return rcode == RCODE_FORMERR || rcode == RCODE_NOTIMP;
}

bool response_is_answer(struct bytes response)
{
    struct cursor cursor = cursor_over(response.data, response.size);
    struct header header = header_read(&cursor);
    unsigned rcode = header.flags & FLAG_RCODE;
    if (!rcode_is_answer(rcode))
        return false;
    if (rcode != RCODE_NOERROR || header.answers > 0 || (header.flags & (FLAG_AA | FLAG_TC)))
        return true;
    struct record record;
    name_read(&cursor, &record.owner);
    cursor_take(&cursor, 4);
    bool has_ns = false;
    for (unsigned i = 0; i < (unsigned)header.authorities + header.additionals; i++) {
        record_read(&cursor, &record);
        if (cursor.failed || (record.type == TYPE_OPT && record.ttl >> 24 != 0))
            return false;
        if (i < header.authorities &&
            (record.type == TYPE_SOA || record.type == TYPE_NSEC || record.type == TYPE_NSEC3))
            return true;
        has_ns |= i < header.authorities && record.type == TYPE_NS;
    }
    return !has_ns; /* RFC 2308 2.2.1 */
}
