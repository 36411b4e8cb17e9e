/* DPDK's pcapng library takes only a port's buffers, and blocks on its file. */
#include "control/traffic/pcapng.h"

#include <rte_ip.h>
#include <rte_tcp.h>
#include <rte_udp.h>

#include "dataplane/base/siphash.h"
#include "validator/base/util.h"

enum {
    BLOCK_SECTION = 0x0a0d0d0a,
    BLOCK_INTERFACE = 1,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    LINKTYPE_RAW = 101,
    SNAPSHOT_LENGTH = 262144,
    OPTION_END = 0,
    OPTION_COMMENT = 1,
    OPTION_INTERFACE_NAME = 2,
    OPTION_PACKET_FLAGS = 2,
    OPTION_TIME_RESOLUTION = 9,
    INBOUND = 1,
    OUTBOUND = 2,

    HOP_LIMIT = 64,
    LONGEST_PAYLOAD = UINT16_MAX - sizeof(struct rte_ipv4_hdr) - sizeof(struct rte_tcp_hdr),
};

/* Blocks are in the writer's byte order. Each of these returns where the next thing goes. */

static uint8_t *put32(uint8_t *at, uint32_t value)
{
    return mempcpy(at, &value, sizeof value);
}

static uint8_t *put_pair(uint8_t *at, uint16_t first, uint16_t second)
{
    return mempcpy(at, (uint16_t[]){first, second}, 2 * sizeof first);
}

static uint8_t *put_padded(uint8_t *at, const void *bytes, size_t size)
{
    memset(mempcpy(at, bytes, size), 0, -size % 4);
    return at + roundup(size, 4);
}

static uint8_t *put_option(uint8_t *at, uint16_t code, const void *value, size_t size)
{
    return put_padded(put_pair(at, code, (uint16_t)size), value, size);
}

static uint8_t *start_block(uint8_t *at, uint32_t type)
{
    return put32(at, type) + sizeof(uint32_t);
}

static uint8_t *end_block(uint8_t *block, uint8_t *at)
{
    at = put_pair(at, OPTION_END, 0);
    uint32_t size = (uint32_t)(at - block) + sizeof size;
    put32(block + sizeof(uint32_t), size);
    return put32(at, size);
}

static uint8_t *put_interface(uint8_t *block, const char *name)
{
    uint8_t nanoseconds = 9;
    uint8_t *at = put_pair(start_block(block, BLOCK_INTERFACE), LINKTYPE_RAW, 0);
    at = put_option(put32(at, SNAPSHOT_LENGTH), OPTION_INTERFACE_NAME, name, strlen(name));
    return end_block(block, put_option(at, OPTION_TIME_RESOLUTION, &nanoseconds, 1));
}

size_t pcapng_write_header(uint8_t out[PCAPNG_HEADER_MAX])
{
    uint8_t *at = put32(start_block(out, BLOCK_SECTION), BYTE_ORDER_MAGIC);
    at = put_pair(at, 1, 0);                       /* the version */
    at = put32(put32(at, UINT32_MAX), UINT32_MAX); /* the length is not known */
    return (size_t)(put_interface(put_interface(end_block(out, at), "clients"), "farm") - out);
}

/* A flow that has lost its place starts again further on, so that it looks like a gap and not like
 * a retransmission, which would not be dissected. */
static struct flow *find_flow(struct pcapng *format, const struct copy *copy)
{
    struct ip_address ips[] = {copy->peer.ip, copy->local.ip};
    uint64_t hash = siphash((struct siphash_key){copy->peer.port, copy->local.port},
                            (const uint8_t *)ips, sizeof ips);
    struct flow *flow = &format->flows[hash % PCAPNG_FLOWS];
    if (flow->hash != hash)
        *flow = (struct flow){hash, {format->tcp_bytes + 1, format->tcp_bytes + 1}};
    return flow;
}

struct packet {
    const struct address *from, *to;
    bool v4;
    uint8_t protocol;
    size_t ip_size, size; /* of the IP header, and of it all */
    _Alignas(8) uint8_t bytes[sizeof(struct rte_ipv6_hdr) + UINT16_MAX];
};

/* Around a payload that is in place. Returns the checksum that the payload should have. */
static uint16_t add_ip_header(struct packet *packet)
{
    const uint8_t *payload = packet->bytes + packet->ip_size;
    if (packet->v4) {
        struct rte_ipv4_hdr ip = {
            .version_ihl = RTE_IPV4_VHL_DEF,
            .total_length = htons((uint16_t)packet->size),
            .time_to_live = HOP_LIMIT,
            .next_proto_id = packet->protocol,
            .src_addr = htonl(load32(packet->from->ip.bytes + IPV4_OFFSET)),
            .dst_addr = htonl(load32(packet->to->ip.bytes + IPV4_OFFSET)),
        };
        ip.hdr_checksum = rte_ipv4_cksum(&ip);
        memcpy(packet->bytes, &ip, sizeof ip);
        return rte_ipv4_udptcp_cksum(&ip, payload);
    }
    struct rte_ipv6_hdr ip = {
        .vtc_flow = htonl(6U << 28),
        .payload_len = htons((uint16_t)(packet->size - sizeof ip)),
        .proto = packet->protocol,
        .hop_limits = HOP_LIMIT,
    };
    memcpy(&ip.src_addr, packet->from->ip.bytes, sizeof ip.src_addr);
    memcpy(&ip.dst_addr, packet->to->ip.bytes, sizeof ip.dst_addr);
    memcpy(packet->bytes, &ip, sizeof ip);
    return rte_ipv6_udptcp_cksum(&ip, payload);
}

static void make_datagram(struct packet *packet, const struct copy *copy)
{
    struct rte_udp_hdr *udp = (struct rte_udp_hdr *)(packet->bytes + packet->ip_size);
    size_t size = MIN(copy->size, UINT16_MAX - sizeof *udp - (packet->v4 ? packet->ip_size : 0));
    *udp = (struct rte_udp_hdr){htons(packet->from->port), htons(packet->to->port),
                                htons((uint16_t)(sizeof *udp + size))};
    memcpy(udp + 1, copy->message, size);
    packet->protocol = IPPROTO_UDP;
    packet->size = packet->ip_size + sizeof *udp + size;
    udp->dgram_cksum = add_ip_header(packet);
}

/* Of the message from `offset` on, with its length if that is 0. Returns how far it reaches. */
static size_t make_segment(struct pcapng *format, struct packet *packet, const struct copy *copy,
                           size_t offset)
{
    struct flow *flow = find_flow(format, copy);
    struct rte_tcp_hdr *tcp = (struct rte_tcp_hdr *)(packet->bytes + packet->ip_size);
    *tcp = (struct rte_tcp_hdr){
        .src_port = htons(packet->from->port),
        .dst_port = htons(packet->to->port),
        .sent_seq = htonl(flow->next[copy->outgoing]),
        .recv_ack = htonl(flow->next[!copy->outgoing]),
        .data_off = sizeof *tcp / 4 << 4,
        .tcp_flags = RTE_TCP_PSH_FLAG | RTE_TCP_ACK_FLAG,
        .rx_win = UINT16_MAX,
    };
    uint8_t *payload = (uint8_t *)(tcp + 1);
    size_t prefix = offset == 0 ? sizeof(uint16_t) : 0;
    size_t size = MIN(copy->size - offset, LONGEST_PAYLOAD - prefix);
    store16(payload, copy->size);
    memcpy(payload + prefix, copy->message + offset, size);
    flow->next[copy->outgoing] += prefix + size;
    format->tcp_bytes += prefix + size;
    packet->protocol = IPPROTO_TCP;
    packet->size = packet->ip_size + sizeof *tcp + prefix + size;
    tcp->cksum = add_ip_header(packet);
    return offset + size;
}

static uint8_t *put_packet(uint8_t *block, const struct packet *packet, const struct copy *copy)
{
    uint32_t direction = copy->outgoing ? OUTBOUND : INBOUND;
    uint8_t *at = put32(start_block(block, BLOCK_PACKET), copy->with_farm);
    at = put32(put32(at, (uint32_t)(copy->time >> 32)), (uint32_t)copy->time);
    at = put32(put32(at, (uint32_t)packet->size), (uint32_t)packet->size);
    at = put_padded(at, packet->bytes, packet->size);
    /* What was encrypted is written as plain DNS over TCP, so that it can be read. */
    const char *comment = copy->transport == TRANSPORT_TLS     ? "DNS over TLS"
                          : copy->transport == TRANSPORT_HTTPS ? "DNS over HTTPS"
                                                               : NULL;
    if (comment)
        at = put_option(at, OPTION_COMMENT, comment, strlen(comment));
    return end_block(block, put_option(at, OPTION_PACKET_FLAGS, &direction, sizeof direction));
}

size_t pcapng_write_message(struct pcapng *format, const struct copy *copy, uint8_t *out)
{
    struct packet packet;
    packet.from = copy->outgoing ? &copy->local : &copy->peer;
    packet.to = copy->outgoing ? &copy->peer : &copy->local;
    packet.v4 = ip_is_v4(&copy->peer.ip);
    packet.ip_size = packet.v4 ? sizeof(struct rte_ipv4_hdr) : sizeof(struct rte_ipv6_hdr);
    uint8_t *at = out;
    bool is_stream = copy->transport != TRANSPORT_UDP;
    size_t done = is_stream ? 0 : copy->size;
    do {
        if (is_stream)
            done = make_segment(format, &packet, copy, done);
        else
            make_datagram(&packet, copy);
        at = put_packet(at, &packet, copy);
    } while (done < copy->size);
    return (size_t)(at - out);
}
