/* Runs in the kernel for each frame. Takes whole, plain UDP to our addresses and ports, and the
 * farm's replies to our source ports; all else stays with the kernel. */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/udp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "dataplane/port/xdp_filter.h"

#define IPV4_FRAGMENTED 0x3fff

/* DPDK's driver looks for this name. */
struct {
    __uint(type, BPF_MAP_TYPE_XSKMAP);
    __uint(max_entries, FILTER_MAX_QUEUES);
    __type(key, __u32);
    __type(value, __u32);
} xsks_map SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(max_entries, FILTER_MAX_ADDRESSES);
    __type(key, struct filter_key);
    __type(value, __u8);
} ours SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(max_entries, FILTER_MAX_ADDRESSES);
    __type(key, struct filter_flow);
    __type(value, struct filter_ports);
} replies SEC(".maps");

static __always_inline struct udphdr *read_ip(__be16 type, void *at, void *end,
                                              struct filter_flow *flow)
{
    struct iphdr *v4 = at;
    struct ipv6hdr *v6 = at;
    if (type == bpf_htons(ETH_P_IP) && (void *)(v4 + 1) <= end && v4->version == 4 &&
        v4->ihl == 5 && v4->protocol == IPPROTO_UDP &&
        !(v4->frag_off & bpf_htons(IPV4_FRAGMENTED))) {
        flow->from.ip[10] = flow->from.ip[11] = flow->to[10] = flow->to[11] = 0xff;
        __builtin_memcpy(flow->from.ip + 12, &v4->saddr, 4);
        __builtin_memcpy(flow->to + 12, &v4->daddr, 4);
        return (struct udphdr *)(v4 + 1);
    }
    if (type == bpf_htons(ETH_P_IPV6) && (void *)(v6 + 1) <= end && v6->nexthdr == IPPROTO_UDP) {
        __builtin_memcpy(flow->from.ip, &v6->saddr, 16);
        __builtin_memcpy(flow->to, &v6->daddr, 16);
        return (struct udphdr *)(v6 + 1);
    }
    return NULL;
}

static __always_inline int is_wanted(struct filter_flow *flow, const struct udphdr *udp)
{
    struct filter_key key = {.port = udp->dest};
    __builtin_memcpy(key.ip, flow->to, sizeof key.ip);
    if (bpf_map_lookup_elem(&ours, &key))
        return 1;
    flow->from.port = udp->source;
    const struct filter_ports *ports = bpf_map_lookup_elem(&replies, flow);
    return ports && (__u16)(bpf_ntohs(udp->dest) - ports->first) < ports->count;
}

SEC("xdp")
int sigward_filter(struct xdp_md *context)
{
    struct ethhdr *ethernet = (void *)(long)context->data; // NOLINT(performance-no-int-to-ptr)
    void *end = (void *)(long)context->data_end;           // NOLINT(performance-no-int-to-ptr)
    __be16 *after = (__be16 *)(ethernet + 1);
    if ((void *)(after + 2) > end)
        return XDP_PASS;
    __be16 type = ethernet->h_proto;
    if (type == bpf_htons(ETH_P_8021Q)) {
        type = after[1];
        after += 2;
    }
    struct filter_flow flow = {0};
    struct udphdr *udp = read_ip(type, after, end, &flow);
    if (!udp || (void *)(udp + 1) > end || !is_wanted(&flow, udp))
        return XDP_PASS;
    return (int)bpf_redirect_map(&xsks_map, context->rx_queue_index, XDP_PASS);
}
