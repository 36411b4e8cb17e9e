#include "validator/wire/query.h"

#include "validator/wire/header.h"

static void read_question(struct query *query, struct cursor *cursor)
{
    /* There is nothing before it that a pointer could lead to. */
    if (!name_read_whole(cursor, &query->name, query->name_as_asked))
        return;
    query->type = cursor_u16(cursor);
    query->rclass = cursor_u16(cursor);
    query->has_question = !cursor->failed;
}

/* RFC 7873 5.2: the first counts, and the server's part has 8 to 32 octets. */
static bool read_cookie(struct query *query, struct bytes cookie)
{
    if (query->cookie_size > 0)
        return true;
    if (cookie.size != CLIENT_COOKIE_SIZE &&
        (cookie.size < 2UL * CLIENT_COOKIE_SIZE || cookie.size > COOKIE_MAX_SIZE))
        return false;
    memcpy(query->cookie, cookie.data, cookie.size);
    query->cookie_size = (uint8_t)cookie.size;
    query->has_server_cookie = cookie.size > CLIENT_COOKIE_SIZE;
    return true;
}

/* RFC 7871 7.1.2. A source prefix of length 0 is the only one that we believe. */
static void read_subnet(struct query *query, struct bytes option)
{
    if (option.size >= 4 && option.data[2] == 0)
        query->hidden_subnet_family = load16(option.data) == 2 ? 2 : 1;
}

/* RFC 6891 6.1. Options are hop by hop: none is passed on. */
static enum query_status read_opt(struct query *query, struct record *opt)
{
    bool repeated = query->has_edns;
    query->has_edns = true;
    query->udp_size = opt->rclass;
    query->edns_flags = (uint16_t)opt->ttl;
    if (repeated || opt->owner.labels != 0)
        return QUERY_MALFORMED;
    if ((uint8_t)(opt->ttl >> 16) != 0)
        return QUERY_UNKNOWN_EDNS_VERSION;
    while (cursor_left(&opt->data) > 0) {
        struct bytes value;
        uint16_t code = option_read(&opt->data, &value);
        query->wants_nsid |= code == OPTION_NSID;
        query->wants_padding |= code == OPTION_PADDING;
        if (value.data && code == OPTION_CLIENT_SUBNET)
            read_subnet(query, value);
        if (value.data && code == OPTION_COOKIE && !read_cookie(query, value))
            return QUERY_MALFORMED;
    }
    return opt->data.failed ? QUERY_MALFORMED : QUERY_OK;
}

/* What most queries end with: an OPT record of version 0 with no options, and no other. */
static bool read_bare_opt(struct query *query, struct cursor cursor, struct header header)
{
    const uint8_t *opt = cursor_take(&cursor, DNS_OPT_SIZE);
    if (!opt || header.answers || header.authorities || header.additionals != 1 || opt[0] != 0 ||
        load16(opt + 1) != TYPE_OPT || opt[6] != 0 || load16(opt + 9) != 0)
        return false;
    query->has_edns = true;
    query->udp_size = load16(opt + 3);
    query->edns_flags = load16(opt + 7);
    return true;
}

__attribute__((noinline)) static enum query_status
read_records(struct query *query, struct cursor cursor, struct header header)
{
    enum query_status status = QUERY_OK;
    unsigned first_additional = (unsigned)header.answers + header.authorities;
    for (unsigned i = 0; i < first_additional + header.additionals; i++) {
        struct record record;
        record_read(&cursor, &record);
        if (cursor.failed || (record.type == TYPE_OPT && i < first_additional))
            return QUERY_MALFORMED;
        if (record.type == TYPE_OPT)
            status = read_opt(query, &record);
        if (status == QUERY_MALFORMED)
            break;
    }
    return status;
}

enum query_status query_parse(struct query *query, const uint8_t *wire, size_t size)
{
    enum {
        MAX_RECORDS = 4
    };
    struct cursor cursor = cursor_over(wire, size);
    struct header header = header_read(&cursor);
    query->id = header.id;
    query->flags = header.flags;
    query->has_question = query->has_edns = query->wants_nsid = query->wants_padding = false;
    query->cookie_size = query->hidden_subnet_family = 0;
    query->edns_flags = query->udp_size = 0;
    if (cursor.failed)
        return QUERY_RUNT;
    if (header.flags & FLAG_QR)
        return QUERY_IS_RESPONSE;

    enum query_status status = QUERY_MALFORMED;
    if (header.questions == 1)
        read_question(query, &cursor);
    if (header.questions <= 1 &&
        header.answers + header.authorities + header.additionals <= MAX_RECORDS)
        status =
            read_bare_opt(query, cursor, header) ? QUERY_OK : read_records(query, cursor, header);
    if (header.flags & FLAG_OPCODE)
        return QUERY_UNKNOWN_OPCODE;
    if (status != QUERY_OK)
        return status;
    if (!header.questions && !header.answers && !header.authorities && query->cookie_size > 0)
        return QUERY_FOR_COOKIE;
    /* Only IXFR has a reason to carry a record outside the additional section. */
    if (!query->has_question || header.answers || (header.authorities && query->type != TYPE_IXFR))
        return QUERY_MALFORMED;
    /* Some clients send their whole buffer, so what follows the last record is ignored. */
    return QUERY_OK;
}
