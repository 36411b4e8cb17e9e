#include "dataplane/base/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>

bool parse_decimal(const char *text, uint64_t max, uint64_t *value)
{
    char *end;
    errno = 0;
    *value = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && *end == '\0' && errno == 0 && *value <= max;
}

bool ip_is_wildcard(const struct ip_address *ip)
{
    size_t size;
    const uint8_t *bytes = ip_native(ip, &size);
    return memcmp(bytes, &in6addr_any, size) == 0;
}

bool ip_is_loopback(const struct ip_address *ip)
{
    return ip_is_v4(ip) ? ip->bytes[IPV4_OFFSET] == IN_LOOPBACKNET
                        : memcmp(ip->bytes, &in6addr_loopback, sizeof ip->bytes) == 0;
}

bool ip_parse(struct ip_address *ip, const char *text)
{
    struct in_addr v4;
    if (inet_pton(AF_INET, text, &v4) != 1)
        return inet_pton(AF_INET6, text, ip->bytes) == 1;
    *ip = ip_from_v4(&v4);
    return true;
}

static bool copy_text(char copy[ADDRESS_TEXT_SIZE], const char *text)
{
    return snprintf(copy, ADDRESS_TEXT_SIZE, "%s", text) < ADDRESS_TEXT_SIZE;
}

bool address_parse(struct address *address, const char *text, uint16_t default_port)
{
    char copy[ADDRESS_TEXT_SIZE];
    if (!copy_text(copy, text))
        return false;
    char *host = copy;
    char *port = NULL;
    if (*host == '[') {
        port = host + 1;
        host = strsep(&port, "]");
        if (!port || (*port && *port != ':'))
            return false;
        port = *port ? port + 1 : NULL;
    } else if (strchr(host, ':') == strrchr(host, ':')) {
        port = host;
        host = strsep(&port, ":");
    }
    char *interface = host;
    host = strsep(&interface, "%");

    uint64_t number = default_port;
    if (port && (!parse_decimal(port, UINT16_MAX, &number) || number == 0))
        return false;
    address->port = (uint16_t)number;
    address->scope = interface ? if_nametoindex(interface) : 0;
    return ip_parse(&address->ip, host) && (!interface || address->scope);
}

const char *address_to_text(const struct address *address, char text[ADDRESS_TEXT_SIZE])
{
    char host[INET6_ADDRSTRLEN];
    size_t size;
    inet_ntop(ip_family(&address->ip), ip_native(&address->ip, &size), host, sizeof host);
    snprintf(text, ADDRESS_TEXT_SIZE, size == 4 ? "%s:%u" : "[%s]:%u", host, address->port);
    return text;
}

socklen_t address_to_sockaddr(const struct address *address, union sockaddr_any *out)
{
    if (ip_is_v4(&address->ip)) {
        out->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(address->port)};
        memcpy(&out->v4.sin_addr, address->ip.bytes + IPV4_OFFSET, sizeof out->v4.sin_addr);
        return sizeof out->v4;
    }
    out->v6 = (struct sockaddr_in6){
        .sin6_family = AF_INET6,
        .sin6_port = htons(address->port),
        .sin6_scope_id = address->scope,
    };
    memcpy(&out->v6.sin6_addr, address->ip.bytes, sizeof out->v6.sin6_addr);
    return sizeof out->v6;
}

struct address address_from_sockaddr(const union sockaddr_any *in)
{
    if (in->any.sa_family == AF_INET)
        return (struct address){ip_from_v4(&in->v4.sin_addr), 0, ntohs(in->v4.sin_port)};
    return (struct address){ip_from_v6(&in->v6.sin6_addr), in->v6.sin6_scope_id,
                            ntohs(in->v6.sin6_port)};
}

bool prefix_parse(struct prefix *prefix, const char *text)
{
    char copy[ADDRESS_TEXT_SIZE];
    char *length = copy;
    if (!copy_text(copy, text) || !ip_parse(&prefix->ip, strsep(&length, "/")))
        return false;
    unsigned base = strchr(copy, ':') ? 0 : IPV4_PREFIX_BASE;
    uint64_t bits = 128 - base;
    if (length && !parse_decimal(length, bits, &bits))
        return false;
    prefix->length = (uint8_t)(base + bits);
    prefix->excluded = false;
    return true;
}

unsigned prefix_native_length(const struct prefix *prefix)
{
    unsigned base = ip_is_v4(&prefix->ip) ? IPV4_PREFIX_BASE : 0;
    return prefix->length > base ? prefix->length - base : 0;
}

struct prefix prefix_network(const struct prefix *prefix)
{
    struct prefix network = *prefix;
    if (ip_is_v4(&prefix->ip) && prefix->length < IPV4_PREFIX_BASE)
        network.length = IPV4_PREFIX_BASE;
    for (unsigned bit = network.length; bit < 8 * sizeof network.ip; bit++)
        network.ip.bytes[bit / 8] &= (uint8_t) ~(0x80U >> bit % 8);
    return network;
}

const char *prefix_to_text(const struct prefix *prefix, char text[ADDRESS_TEXT_SIZE])
{
    char host[INET6_ADDRSTRLEN];
    size_t size;
    inet_ntop(ip_family(&prefix->ip), ip_native(&prefix->ip, &size), host, sizeof host);
    snprintf(text, ADDRESS_TEXT_SIZE, "%s/%u", host, prefix_native_length(prefix));
    return text;
}
