/* IP addresses, endpoints and prefixes. IPv4 is held in its IPv6-mapped form, so one code path
 * serves both families. Any thread. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
    IPV4_OFFSET = 12,
    IPV4_PREFIX_BASE = 96,
    ADDRESS_TEXT_SIZE = INET6_ADDRSTRLEN + 32,
};

struct ip_address {
    uint8_t bytes[16];
};

struct address {
    struct ip_address ip;
    uint32_t scope; /* the interface of a link-local address */
    uint16_t port;
};

struct prefix {
    struct ip_address ip;
    uint8_t length; /* of 128 bits, for IPv4 too */
    bool excluded;  /* in an access list: an exception to a wider prefix */
};

struct address_list {
    struct address *items;
    size_t count;
};

struct prefix_list {
    struct prefix *items;
    size_t count;
};

union sockaddr_any {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

static inline struct ip_address ip_from_v4(const void *four_bytes)
{
    struct ip_address ip = {{[10] = 0xff, [11] = 0xff}};
    memcpy(ip.bytes + IPV4_OFFSET, four_bytes, 4);
    return ip;
}

static inline struct ip_address ip_from_v6(const void *sixteen_bytes)
{
    struct ip_address ip;
    memcpy(ip.bytes, sixteen_bytes, sizeof ip.bytes);
    return ip;
}

static inline bool ip_is_v4(const struct ip_address *ip)
{
    static const uint8_t mapped[IPV4_OFFSET] = {[10] = 0xff, [11] = 0xff};
    return memcmp(ip->bytes, mapped, sizeof mapped) == 0;
}

static inline int ip_family(const struct ip_address *ip)
{
    return ip_is_v4(ip) ? AF_INET : AF_INET6;
}

/* The address as it goes on the wire: 4 or 16 bytes. */
static inline const uint8_t *ip_native(const struct ip_address *ip, size_t *size)
{
    *size = ip_is_v4(ip) ? 4 : 16;
    return ip->bytes + 16 - *size;
}

static inline bool ip_equal(const struct ip_address *a, const struct ip_address *b)
{
    return memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

static inline bool address_equal(const struct address *a, const struct address *b)
{
    return a->port == b->port && ip_equal(&a->ip, &b->ip);
}

bool ip_is_wildcard(const struct ip_address *ip);
bool ip_is_loopback(const struct ip_address *ip);
bool ip_parse(struct ip_address *ip, const char *text);

/* 192.0.2.1, 192.0.2.1:53, 2001:db8::1, [2001:db8::1]:53 or [fe80::1%eth0]:53. */
bool address_parse(struct address *address, const char *text, uint16_t default_port);
const char *address_to_text(const struct address *address, char text[ADDRESS_TEXT_SIZE]);
socklen_t address_to_sockaddr(const struct address *address, union sockaddr_any *out);
struct address address_from_sockaddr(const union sockaddr_any *in);

/* ADDRESS/LENGTH, or a single address. */
bool prefix_parse(struct prefix *prefix, const char *text);

/* Its length within its family: 0 to 32 for IPv4. */
unsigned prefix_native_length(const struct prefix *prefix);
/* The addresses that it covers: the same prefix without host bits. */
struct prefix prefix_network(const struct prefix *prefix);
const char *prefix_to_text(const struct prefix *prefix, char text[ADDRESS_TEXT_SIZE]);

/* A whole string of digits, no more than `max`. */
bool parse_decimal(const char *text, uint64_t max, uint64_t *value);
