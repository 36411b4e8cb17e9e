/* Reading a client's query. Any thread; nothing here allocates. */
#pragma once

#include "validator/wire/dns.h"
#include "validator/wire/name.h"

enum {
    CLIENT_COOKIE_SIZE = 8,
    COOKIE_MAX_SIZE = 40,
    QCLASS_ANY = 255, /* RFC 1035 3.2.5 */
};

struct query {
    uint16_t id, flags;
    uint16_t type, rclass;
    bool has_question, has_edns;
    uint16_t edns_flags, udp_size;
    bool wants_nsid, wants_padding, has_server_cookie;
    uint8_t hidden_subnet_family; /* not 0 if the client asks that its subnet be left out */
    uint8_t cookie_size;          /* 0 if there is none */
    uint8_t cookie[COOKIE_MAX_SIZE];
    struct name_buf name;
    uint8_t name_as_asked[NAME_MAX_SIZE];
};

enum query_status {
    QUERY_OK,
    QUERY_RUNT,        /* no header to reply to */
    QUERY_IS_RESPONSE, /* never answered, or two servers could play ping-pong */
    QUERY_FOR_COOKIE,  /* and with no question */
    QUERY_MALFORMED,
    QUERY_UNKNOWN_OPCODE,
    QUERY_UNKNOWN_EDNS_VERSION,
};

/* Unless the status is QUERY_RUNT, `query` holds as much as an error reply needs. */
enum query_status query_parse(struct query *query, const uint8_t *wire, size_t size);

struct question {
    struct name name;
    uint16_t type;
};
