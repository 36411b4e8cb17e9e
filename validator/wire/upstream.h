/* Writing our own queries, and recognising the replies to them. Any thread; nothing here
 * allocates. */
#pragma once

#include "validator/wire/query.h"
#include "validator/wire/records.h"

enum {
    SUBNET_FAMILY_IPV4 = 1,
    SUBNET_FAMILY_IPV6 = 2,
    SUBNET_OPTION_FIXED_SIZE = 4, /* the family and the two lengths */
    SUBNET_OPTION_MAX_SIZE = 4 + SUBNET_OPTION_FIXED_SIZE + 16,
    QUERY_MAX_SIZE = DNS_HEADER_SIZE + NAME_MAX_SIZE + 4 + DNS_OPT_SIZE + SUBNET_OPTION_MAX_SIZE,
};

/* A client's subnet, as a query gives it (RFC 7871 6). Zeroed, there is none. */
struct subnet_option {
    uint8_t family;
    uint8_t length;      /* 0 asks that no subnet be used */
    uint8_t address[16]; /* zero past that length */
};

static inline size_t subnet_option_address_size(const struct subnet_option *subnet)
{
    return (subnet->length + 7U) / 8;
}

/* A query in class IN with DO set. Returns its size. */
size_t query_write(uint8_t out[QUERY_MAX_SIZE], uint16_t id, uint16_t flags,
                   struct question question, uint16_t udp_size);
/* Adds the option to a query that query_write has just made. Returns the new size. */
size_t query_add_subnet(uint8_t query[QUERY_MAX_SIZE], size_t size,
                        const struct subnet_option *subnet);
/* As query_write, without EDNS, and so without DO. */
size_t query_write_without_edns(uint8_t out[QUERY_MAX_SIZE], uint16_t id, uint16_t flags,
                                struct question question);
/* RFC 5452 9.1: whether this is a response with our ID and question. */
bool query_is_answered_by(uint16_t id, struct question question, const uint8_t *wire, size_t size);
/* Whether this is a bare error: a response with our ID and an error rcode, but no question. */
bool query_is_refused_by(uint16_t id, const uint8_t *wire, size_t size);

/* The next two take a response that one of those has matched. */
/* Whether it is what a server that lacks EDNS says to it (RFC 6891 7, RFC 2671 5.3). Some of those
 * echo the OPT record, so that is no sign. */
bool response_may_object_to_edns(struct bytes response);
/* Whether it has data or a denial, however sound; an error or a referral has neither. */
bool response_is_answer(struct bytes response);
