/* What the dataplane is told. A set never changes, so any thread may read it; the control plane
 * replaces it whole. */
#pragma once

#include "dataplane/settings/acl.h"
#include "dataplane/settings/dns64.h"
#include "dataplane/settings/encrypted.h"
#include "dataplane/settings/plan.h"
#include "dataplane/settings/response_policy.h"
#include "validator/chain/trust_policy.h"

enum {
    MAX_LISTENERS = 64,
    MAX_SECRETS = 4,
    MAX_NSID = 128,
    MAX_WORKERS = 120,
    MAX_EDNS_SIZE = 4096,
};

enum io_mode {
    IO_SOCKET,
    IO_XDP,
    IO_DPDK,
};

enum health_check {
    HEALTH_ANY_REPLY,
    HEALTH_NOERROR,
};

struct rate_limits {
    uint64_t address, prefix; /* queries a second; 0: no limit */
    uint64_t ipv4_length, ipv6_length;
    uint64_t slip; /* of the queries over a limit, one in so many gets TC; 0: none */
};

struct secret_list {
    struct secret {
        uint8_t bytes[16];
    } items[MAX_SECRETS]; /* the first makes cookies, and any proves them */
    size_t count;
};

struct settings {
    struct address_list listen, upstream;
    struct encrypted_settings encrypted;
    struct farm_plan plan;
    unsigned health_check;    /* enum health_check */
    uint64_t health_interval; /* seconds */
    struct prefix_list allow;
    struct acl acl;     /* made from `allow` */
    struct acl proxies; /* the peers that send a PROXYv2 header */
    struct client_groups groups;
    struct response_policy *response_policy; /* NULL if there is no source */
    struct rule_table *local_data;           /* NULL if there is none */
    struct dns64 *dns64;                     /* NULL if it is off */
    uint32_t serial;                         /* counts the configurations that have been read */
    struct rate_limits limits;
    struct secret_list cookie_secrets;
    bool cookies, minimal_any, rotate;
    char *nsid;
    struct trust_policy policy;
    bool default_local_zones; /* its local zones are the built-in list */
    bool aggressive_nsec, log_only, prefetch;
    uint64_t serve_stale;          /* seconds */
    const struct backend *backend; /* for signature checks; NULL: OpenSSL alone */

    unsigned io; /* enum io_mode */
    char *interface;
    char *tap_name;
    struct prefix_list tap_address, gateway;
    uint64_t vlan; /* 0: untagged */
    bool spin;

    uint64_t workers; /* 0: one for each queue or core */
    uint64_t cache_size;
    uint64_t edns_size;
    uint64_t max_pending;                          /* for each worker */
    uint64_t max_pending_client, max_pending_zone; /* 0: a share of that */
    uint64_t tcp_max_connections;                  /* for each worker; 0: by the listeners */
    uint64_t tcp_max_connections_client;           /* for each worker */
    uint64_t tcp_idle_timeout;                     /* seconds */
    uint64_t validation_time;                      /* 0: the system's clock */
    uint64_t validation_speed;                     /* how many times faster that one runs */
};

/* The Unix time by which signatures and anchors are judged, so many microseconds after the start.
 */
static inline uint64_t validation_clock(const struct settings *settings, uint64_t elapsed,
                                        uint64_t wall_clock)
{
    return settings->validation_time
               ? settings->validation_time + elapsed / 1000 * settings->validation_speed / 1000
               : wall_clock;
}
