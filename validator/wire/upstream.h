/* Writing our own queries, and recognising the replies to them. Any thread; nothing here
 * allocates. */
#pragma once

#include "validator/wire/query.h"

enum {
    QUERY_MAX_SIZE = DNS_HEADER_SIZE + NAME_MAX_SIZE + 4 + DNS_OPT_SIZE,
};

/* A query in class IN with DO set. Returns its size. */
size_t query_write(uint8_t out[QUERY_MAX_SIZE], uint16_t id, uint16_t flags,
                   struct question question, uint16_t udp_size);
/* RFC 5452 9.1: whether this is a response with our ID and question. */
bool query_is_answered_by(uint16_t id, struct question question, const uint8_t *wire, size_t size);
