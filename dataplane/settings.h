/* What the dataplane is told at start-up. Read-only from then on, so any thread may read it. */
#pragma once

#include "dataplane/base/address.h"
#include "validator/chain/policy.h"

enum {
    MAX_LISTENERS = 64,
    MAX_RESOLVERS = 64,
    MAX_WORKERS = 120,
    MAX_EDNS_SIZE = 4096,
};

enum io_mode {
    IO_SOCKET,
    IO_XDP,
    IO_DPDK,
};

struct address_list {
    struct address *items;
    size_t count;
};

struct prefix_list {
    struct prefix *items;
    size_t count;
};

struct settings {
    struct address_list listen, upstream;
    struct prefix_list allow;
    struct policy policy;
    bool aggressive_nsec;
    const struct backend *backend; /* for signature checks; NULL: OpenSSL alone */

    unsigned io; /* enum io_mode */
    char *interface;
    char *tap_name;
    struct prefix_list tap_address, gateway;
    bool spin;

    uint64_t workers; /* 0: one for each queue or core */
    uint64_t cache_size;
    uint64_t edns_size;
    uint64_t max_pending;         /* for each worker */
    uint64_t tcp_max_connections; /* for each worker */
    uint64_t tcp_idle_timeout;    /* seconds */
    uint64_t validation_time;     /* 0: the system's clock */
};
