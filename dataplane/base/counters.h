/* Every counter, declared once. Each worker has its own set and is its only writer; the control
 * plane may read at any time. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

// clang-format off
#define COUNTERS(X) \
    X(queries,                "Messages from clients that get a reply") \
    X(queries_tcp,            "Messages that came over TCP") \
    X(queries_tls,            "Messages that came over TLS") \
    X(queries_https,          "Messages that came over HTTPS") \
    X(queries_port,           "Messages that came through the DPDK port, not a socket") \
    X(queries_cookie,         "Queries with a valid server cookie") \
    X(queries_slipped,        "Queries over a rate limit that got an empty reply with TC") \
    X(queries_malformed,      "Queries answered with FORMERR") \
    X(queries_unsupported,    "Queries answered with NOTIMP or BADVERS") \
    X(queries_refused,        "Queries answered with REFUSED") \
    X(queries_shed,           "Misses not sent to the farm because too many were pending") \
    X(queries_shed_client,    "Of those, misses past the cap for one client") \
    X(queries_shed_zone,      "Of those, misses past the cap for one zone") \
    X(queries_shed_name,      "Of those, misses past the cap on clients waiting for one name") \
    X(queries_coalesced,      "Misses that shared another's upstream query") \
    X(cache_hits,             "Queries answered from the cache") \
    X(cache_misses,           "Queries not found in the cache") \
    X(cache_prefetches,       "Popular answers refreshed before they expired") \
    X(cache_link_prefetches,  "Trust links of busy zones refreshed before they expired") \
    X(fetches_early,          "DS and DNSKEY questions asked ahead of need") \
    X(fetches_shared,         "Answers and trust links that another worker was already fetching") \
    X(answers_secure,         "Replies with a secure verdict") \
    X(answers_insecure,       "Replies with an insecure verdict") \
    X(answers_bogus,          "Replies with a bogus verdict") \
    X(answers_indeterminate,  "Replies for which the records could not be had") \
    X(answers_synthesized,    "Misses answered from cached NSEC or NSEC3 records") \
    X(answers_truncated,      "Replies sent with TC") \
    X(answers_stale,          "Replies from an expired answer") \
    X(answers_failure_held,   "Misses not sent to the farm because it has just failed on them") \
    X(answers_blocked,        "Replies that pass on a block by the farm") \
    X(answers_unenforced,     "Replies that would have been SERVFAIL but for log-only mode") \
    X(answers_local,          "Replies from local data, or that announce the encrypted listeners") \
    X(answers_policy,         "Replies that a response policy rule changed") \
    X(answers_dns64,          "Replies that DNS64 made or changed") \
    X(upstream_queries,       "Queries sent to the farm") \
    X(upstream_port,          "Queries sent to the farm through the DPDK port") \
    X(upstream_tcp,           "Queries sent to the farm over TCP") \
    X(upstream_timeouts,      "Queries that the farm did not answer in time") \
    X(upstream_errors,        "Queries to the farm that met a socket error") \
    X(upstream_local_errors,  "Queries to the farm for which this host lacked a port, file or buffer") \
    X(upstream_shared,        "Queries to the farm that took a socket in use, as sockets ran short") \
    X(upstream_without_edns,  "Queries sent again without EDNS, for names that are not validated") \
    X(upstream_subnet,        "Queries to the farm that carried a client's subnet") \
    X(upstream_mismatches,    "Replies from the farm that matched no query") \
    X(upstream_rejected,      "Responses from the farm that were bogus or unusable") \
    X(key_tag_signals,        "Key tag signals sent to the farm") \
    X(error_reports,          "Error reports sent to the farm") \
    X(signatures_verified,    "Signature checks run") \
    X(signatures_failed,      "Signature checks that failed") \
    X(crypto_batches,         "Batches of signature checks run") \
    X(tcp_connections,        "Client connections accepted") \
    X(tcp_idle_closed,        "Client connections closed as idle") \
    X(tcp_evicted,            "Client connections closed to make room") \
    X(tcp_turned_away,        "Connections from outside the access list, closed for lack of room") \
    X(tcp_closed,             "Client connections closed, for any reason") \
    X(tcp_client_limit,       "Connections closed because their client had too many") \
    X(tcp_unread,             "Connections closed because the client left too many replies unread") \
    X(tcp_drained,            "Connections closed because of drain or shutdown") \
    X(tls_handshakes,         "TLS handshakes completed") \
    X(tls_resumed,            "Of those, the ones that resumed a session") \
    X(tls_handshakes_failed,  "TLS handshakes that failed, or that the client gave up") \
    X(tls_handshakes_late,    "Connections closed because their TLS handshake took too long") \
    X(tls_handshakes_shed,    "Connections closed because too many TLS handshakes were in progress") \
    X(tls_handshakes_limited, "Connections closed for being over a client's rate of TLS handshakes") \
    X(tls_errors,             "TLS connections closed for a fault after the handshake") \
    X(http_bad_request,       "HTTP requests answered with 400: malformed, or holding no DNS query") \
    X(http_wrong_path,        "HTTP requests answered with 404: the path is not /dns-query") \
    X(http_unsupported,       "HTTP requests with a method, media type, coding or version that is not served") \
    X(http_too_large,         "HTTP requests whose query, target or headers are too large") \
    X(http_forbidden,         "HTTP requests answered with 403, because the query was dropped") \
    X(http_streams_refused,   "HTTP/2 requests past the bound on streams or on what they may hold") \
    X(http_protocol_errors,   "HTTP/2 connections closed for breaking the protocol") \
    X(http_floods,            "HTTP/2 connections closed for too many resets or frames that carry no query") \
    X(http_unread,            "HTTP connections closed because the client left too many replies unread") \
    X(frames_to_kernel,       "Frames passed from the port to the TAP device") \
    X(frames_from_kernel,     "Frames passed from the TAP device to the port") \
    X(frames_handed_over,     "Replies from the farm passed on to the worker that asked") \
    X(drop_runt,              "Messages shorter than a DNS header") \
    X(drop_response,          "Responses sent to us as if they were queries") \
    X(drop_proxy_header,      "Messages and connections from a proxy that lack a sound PROXYv2 header") \
    X(drop_policy,            "Queries that a response policy rule dropped") \
    X(drop_address_limit,     "Queries over the rate limit for an address") \
    X(drop_prefix_limit,      "Queries over the rate limit for a prefix") \
    X(drop_bad_length,        "Frames whose lengths disagree") \
    X(drop_bad_checksum,      "Frames with a wrong IP or UDP checksum") \
    X(drop_bad_source,        "Frames from an address or port that no client can have") \
    X(drop_not_ours,          "Frames for another host, or that the kernel could not take") \
    X(drop_inbox_full,        "Replies from the farm that their worker had no room for") \
    X(drop_send_failed,       "Replies and frames that could not be sent") \
    X(drop_connection_closed, "Replies whose TCP connection had closed")
// clang-format on

struct counters {
#define X(name, help) _Atomic uint64_t name;
    COUNTERS(X)
#undef X
};

/* Not an atomic addition: with one writer, none is needed. */
static inline void count_by(_Atomic uint64_t *counter, uint64_t amount)
{
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + amount,
                          memory_order_relaxed);
}

static inline void count(_Atomic uint64_t *counter)
{
    count_by(counter, 1);
}
