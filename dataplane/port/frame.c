#include "dataplane/port/frame.h"

#include <net/ethernet.h>

enum {
    VLAN_SIZE = 4,
    IPV4_SIZE = 20,
    IPV6_SIZE = 40,
    UDP_SIZE = 8,
    IPV4_PLAIN = 0x45,        /* version 4, no options */
    IPV4_FRAGMENTED = 0x3fff, /* more fragments, or an offset */
    IPV4_DONT_FRAGMENT = 0x4000,
    HOP_LIMIT = 64,
};

/* RFC 1071 2: sums may be of wider words, and in the machine's byte order. */
static inline uint64_t word_at(const uint8_t *bytes, size_t size)
{
    uint64_t word = 0;
    memcpy(&word, bytes, size);
    return word;
}

static inline uint64_t add_carrying(uint64_t sum, uint64_t word)
{
    bool carry = __builtin_add_overflow(sum, word, &sum);
    return sum + carry;
}

__attribute__((always_inline)) static inline uint64_t sum_bytes(uint64_t sum, const uint8_t *bytes,
                                                                size_t size)
{
    uint64_t other = 0; /* a second chain of carries */
    for (const uint8_t *end = bytes + (size & ~(size_t)31); bytes < end; bytes += 32) {
        sum = add_carrying(add_carrying(sum, word_at(bytes, 8)), word_at(bytes + 8, 8));
        other = add_carrying(add_carrying(other, word_at(bytes + 16, 8)), word_at(bytes + 24, 8));
    }
    if (size & 16) {
        sum = add_carrying(add_carrying(sum, word_at(bytes, 8)), word_at(bytes + 8, 8));
        bytes += 16;
    }
#pragma GCC unroll 4
    for (size_t part = 8; part > 0; part /= 2) {
        if (size & part) {
            other = add_carrying(other, word_at(bytes, part));
            bytes += part;
        }
    }
    return add_carrying(sum, other);
}

/* 0 if the sum included a right checksum. Adding a word to its rotation leaves the sum of its
 * halves, with the carry brought round, in the upper half. */
static inline uint16_t checksum(uint64_t sum)
{
    uint32_t half = (uint32_t)((sum + (sum << 32 | sum >> 32)) >> 32);
    return ntohs((uint16_t) ~((half + (half << 16 | half >> 16)) >> 16));
}

/* In both families the two addresses end the IP header, so they adjoin the datagram. */
static uint16_t udp_checksum(const uint8_t *udp, size_t size, bool v4)
{
    size_t addresses = v4 ? 8 : 32;
    uint64_t pseudo = (uint64_t)htons(IPPROTO_UDP) + htons((uint16_t)size);
    return checksum(sum_bytes(pseudo, udp - addresses, addresses + size));
}

/* Each leaves the cursor at the UDP header, and says how long the IP header claims the rest is. */
static enum frame_kind read_ipv4(struct cursor *cursor, struct return_path *path, size_t *size)
{
    const uint8_t *ip = cursor_take(cursor, IPV4_SIZE);
    if (!ip)
        return FRAME_BAD_LENGTH;
    if (ip[0] != IPV4_PLAIN || ip[9] != IPPROTO_UDP || (load16(ip + 6) & IPV4_FRAGMENTED))
        return FRAME_FOR_KERNEL;
    if (checksum(sum_bytes(0, ip, IPV4_SIZE)) != 0)
        return FRAME_BAD_CHECKSUM;
    if (load16(ip + 2) < IPV4_SIZE)
        return FRAME_BAD_LENGTH;
    *size = load16(ip + 2) - (size_t)IPV4_SIZE;
    path->peer.ip = ip_from_v4(ip + 12);
    path->local.ip = ip_from_v4(ip + 16);
    return FRAME_QUERY;
}

static enum frame_kind read_ipv6(struct cursor *cursor, struct return_path *path, size_t *size)
{
    const uint8_t *ip = cursor_take(cursor, IPV6_SIZE);
    if (!ip)
        return FRAME_BAD_LENGTH;
    if (ip[0] >> 4 != 6 || ip[6] != IPPROTO_UDP)
        return FRAME_FOR_KERNEL;
    *size = load16(ip + 4);
    path->peer.ip = ip_from_v6(ip + 8);
    path->local.ip = ip_from_v6(ip + 24);
    /* A mapped address would pass for IPv4 in the access list. */
    bool mapped = ip_is_v4(&path->peer.ip) || ip_is_v4(&path->local.ip);
    return mapped ? FRAME_BAD_SOURCE : FRAME_QUERY;
}

static bool is_ours(const struct address_list *ours, const struct address *address)
{
    for (size_t i = 0; i < ours->count; i++)
        if (address_equal(&ours->items[i], address))
            return true;
    return false;
}

/* What the kernel would drop as martian. Loopback matters most: it is allowed by default. */
static bool is_possible_source(const struct return_path *path)
{
    const struct ip_address *ip = &path->peer.ip;
    if (path->peer.port == 0 || (path->ethernet.peer[0] & 1) || ip_equal(ip, &path->local.ip))
        return false;
    if (!ip_is_v4(ip))
        return ip->bytes[0] != 0xff && ip->bytes[0] != 0;
    uint8_t first = ip->bytes[IPV4_OFFSET];
    return first != 0 && first != IN_LOOPBACKNET && (first & 0xf0) != 0xe0 && first != 0xff;
}

static enum frame_kind read_udp(struct cursor *cursor, size_t size, const struct address_list *ours,
                                struct return_path *path, struct bytes *payload)
{
    const uint8_t *udp = cursor_take(cursor, size);
    if (!udp || size < UDP_SIZE)
        return FRAME_BAD_LENGTH;
    path->peer.port = load16(udp);
    path->local.port = load16(udp + 2);
    if (ours && !is_ours(ours, &path->local))
        return FRAME_FOR_KERNEL;
    if (load16(udp + 4) != size)
        return FRAME_BAD_LENGTH;
    /* Only IPv4 may leave the checksum out (RFC 768, RFC 8200 8.1). */
    bool v4 = ip_is_v4(&path->local.ip);
    if (load16(udp + 6) == 0 ? !v4 : udp_checksum(udp, size, v4) != 0)
        return FRAME_BAD_CHECKSUM;
    *payload = (struct bytes){udp + UDP_SIZE, size - UDP_SIZE};
    return is_possible_source(path) ? FRAME_QUERY : FRAME_BAD_SOURCE;
}

enum frame_kind frame_parse(const uint8_t *frame, size_t size, const struct address_list *ours,
                            struct return_path *path, struct bytes *payload)
{
    struct cursor cursor = cursor_over(frame, size);
    struct ethernet_path *ethernet = &path->ethernet;
    cursor_take(&cursor, 2UL * ETH_ALEN);
    uint16_t type = cursor_u16(&cursor);
    ethernet->tagged = type == ETHERTYPE_VLAN;
    if (ethernet->tagged) {
        ethernet->tag = cursor_u16(&cursor);
        type = cursor_u16(&cursor);
    }
    if (cursor.failed)
        return FRAME_BAD_LENGTH;
    memcpy(ethernet->local, frame, ETH_ALEN);
    memcpy(ethernet->peer, frame + ETH_ALEN, ETH_ALEN);
    if (ethernet->local[0] & 1)
        return FRAME_FOR_KERNEL;

    size_t udp_size = 0;
    enum frame_kind kind = type == ETHERTYPE_IP     ? read_ipv4(&cursor, path, &udp_size)
                           : type == ETHERTYPE_IPV6 ? read_ipv6(&cursor, path, &udp_size)
                                                    : FRAME_FOR_KERNEL;
    return kind == FRAME_QUERY ? read_udp(&cursor, udp_size, ours, path, payload) : kind;
}

static size_t ip_header_size(const struct return_path *path)
{
    return ip_is_v4(&path->local.ip) ? IPV4_SIZE : IPV6_SIZE;
}

size_t frame_header_size(const struct return_path *path)
{
    return ETH_HLEN + (path->ethernet.tagged ? VLAN_SIZE : 0) + ip_header_size(path) + UDP_SIZE;
}

size_t frame_payload_limit(const struct return_path *path, size_t mtu)
{
    return mtu - ip_header_size(path) - UDP_SIZE;
}

static uint8_t *write_ipv4(uint8_t *ip, const struct return_path *path, uint16_t udp_size)
{
    uint32_t words[IPV4_SIZE / 4] = {
        htonl(IPV4_PLAIN << 24 | (uint16_t)(IPV4_SIZE + udp_size)),
        htonl(IPV4_DONT_FRAGMENT), /* which needs no ID, RFC 6864 4.1 */
        htonl(HOP_LIMIT << 24 | IPPROTO_UDP << 16),
    };
    memcpy(&words[3], path->local.ip.bytes + IPV4_OFFSET, 4);
    memcpy(&words[4], path->peer.ip.bytes + IPV4_OFFSET, 4);
    uint16_t sum = checksum((uint64_t)words[0] + words[1] + words[2] + words[3] + words[4]);
#pragma GCC unroll 5
    for (size_t i = 0; i < IPV4_SIZE / 4; i++)
        memcpy(ip + 4 * i, &words[i], 4);
    store16(ip + 10, sum);
    return ip + IPV4_SIZE;
}

static uint8_t *write_ipv6(uint8_t *ip, const struct return_path *path, uint16_t udp_size)
{
    store32(ip, 6U << 28);
    store32(ip + 4, (uint32_t)udp_size << 16 | IPPROTO_UDP << 8 | HOP_LIMIT);
    memcpy(ip + 8, path->local.ip.bytes, 16);
    memcpy(ip + 24, path->peer.ip.bytes, 16);
    return ip + IPV6_SIZE;
}

/* From the fields, not from the headers: a load waits for the small stores that it spans. */
static uint16_t reply_checksum(const struct return_path *path, const uint8_t *payload, size_t size)
{
    /* The 0xffff in a mapped address adds nothing to such a sum. */
    uint64_t sum =
        htonl(IPPROTO_UDP + path->local.port + path->peer.port + 2 * (uint32_t)(UDP_SIZE + size));
    sum = sum_bytes(sum, path->local.ip.bytes, sizeof path->local.ip);
    sum = sum_bytes(sum, path->peer.ip.bytes, sizeof path->peer.ip);
    return checksum(sum_bytes(sum, payload, size));
}

size_t frame_wrap(uint8_t *frame, const struct return_path *path, size_t payload_size)
{
    const struct ethernet_path *ethernet = &path->ethernet;
    bool v4 = ip_is_v4(&path->local.ip);
    uint16_t udp_size = (uint16_t)(UDP_SIZE + payload_size);
    uint8_t *at = mempcpy(mempcpy(frame, ethernet->peer, ETH_ALEN), ethernet->local, ETH_ALEN);
    if (ethernet->tagged) {
        store16(at, ETHERTYPE_VLAN);
        store16(at + 2, ethernet->tag);
        at += VLAN_SIZE;
    }
    store16(at, v4 ? ETHERTYPE_IP : ETHERTYPE_IPV6);
    uint8_t *udp = v4 ? write_ipv4(at + 2, path, udp_size) : write_ipv6(at + 2, path, udp_size);
    store16(udp, path->local.port);
    store16(udp + 2, path->peer.port);
    store32(udp + 4, (uint32_t)udp_size << 16 |
                         (reply_checksum(path, udp + UDP_SIZE, payload_size) ?: 0xffff));
    return (size_t)(udp - frame) + udp_size;
}
