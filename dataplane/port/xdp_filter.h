/* What the XDP filter and its loader agree on. */
#pragma once

#include <linux/types.h>

#define FILTER_MAX_QUEUES 128
#define FILTER_MAX_ADDRESSES 256

struct filter_key {
    __u8 ip[16]; /* IPv4 in its mapped form */
    __be16 port;
};

struct filter_flow {
    struct filter_key from;
    __u8 to[16];
};

struct filter_ports {
    __u16 first, count;
};
