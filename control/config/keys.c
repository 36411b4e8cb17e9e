#include "control/config/keys.h"

#include <assert.h>

#include "control/config/anchors.h"
#include "control/config/config.h"
#include "control/config/encrypted.h"
#include "control/config/farm.h"
#include "control/config/response_policy.h"
#include "control/config/subnet.h"
#include "control/config/suspects.h"
#include "validator/base/util.h"
#include "validator/wire/dns.h"

#define SETTING(field) offsetof(struct config, settings.field)
#define OWN(field) offsetof(struct config, field)

#define WHOLE_SETTINGS offsetof(struct config, settings)
#define MAX_RATE 4000000
#define SOCKET_MODE (1U << IO_SOCKET)
#define ALL_BUT_DPDK (SOCKET_MODE | 1U << IO_XDP)

#define IP6_ZEROS "0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.ip6.arpa "

/* RFC 6303, 6761, 6762, 7535, 7686, 7793, 8375, 8880, 9462, 9476 and 9665, and ICANN's "internal".
 * config.c adds "test" under IANA's root. */
static const char local_zones[] =
    "localhost invalid local onion alt internal home.arpa ipv4only.arpa resolver.arpa service.arpa "
    "empty.as112.arpa "
    "0.in-addr.arpa 10.in-addr.arpa 127.in-addr.arpa 254.169.in-addr.arpa 168.192.in-addr.arpa "
    "{16..31}.172.in-addr.arpa {64..127}.100.in-addr.arpa {170..171}.0.0.192.in-addr.arpa "
    "2.0.192.in-addr.arpa 100.51.198.in-addr.arpa 113.0.203.in-addr.arpa "
    "255.255.255.255.in-addr.arpa d.f.ip6.arpa 8.e.f.ip6.arpa 9.e.f.ip6.arpa a.e.f.ip6.arpa "
    "b.e.f.ip6.arpa 8.b.d.0.1.0.0.2.ip6.arpa 0." IP6_ZEROS "1." IP6_ZEROS;

const struct key keys[] = {
    {"listen", "ADDR[:PORT]", "where clients ask, by UDP and TCP (127.0.0.1:53 and [::1]:53)",
     parse_listener, SETTING(listen), .max = MAX_LISTENERS, .list = true, .restart = true},
    {"allow", "[!]CIDR", "who may ask, or with '!' who may not; the longest prefix decides",
     parse_access, SETTING(allow), "127.0.0.0/8 ::1", .list = true, .negatable = true,
     .is_suspect = suspect_access},
    {"proxy-protocol-from", "CIDR", "these peers send a PROXYv2 header, which names the client",
     parse_access, OWN(proxies), .list = true, .may_be_empty = true, .negatable = true},
    {"client-group", "NAME,CIDR[,CIDR]...[,file=PATH]",
     "a group of clients, for rules, DNS64 and views; the longest prefix decides",
     parse_client_group, OWN(group_members), .list = true, .may_be_empty = true,
     .has_options = true},

    {"listen-tls", "ADDR[:PORT]", "where clients ask by TLS; the port is 853 (nowhere)",
     parse_tls_listener, SETTING(encrypted.listen_tls), .max = MAX_LISTENERS, .list = true,
     .may_be_empty = true, .restart = true},
    {"listen-https", "ADDR[:PORT]", "and by HTTPS, at /dns-query; the port is 443 (nowhere)",
     parse_https_listener, SETTING(encrypted.listen_https), .max = MAX_LISTENERS, .list = true,
     .may_be_empty = true, .restart = true},
    {"tls-cert", "FILE", "the certificate with its whole chain, in PEM", parse_text,
     SETTING(encrypted.certificate_file), .max = 4000, .path = true},
    {"tls-key", "FILE", "its private key, in PEM", parse_text, SETTING(encrypted.key_file),
     .max = 4000, .path = true},
    {"tls-ticket-keys", "FILE", "session ticket keys that a fleet shares (random, rotated)",
     parse_text, SETTING(encrypted.ticket_key_file), .max = 4000, .path = true, .may_be_off = true},
    {"ddr-name", "NAME", "announce the encrypted listeners under this name (RFC 9462)",
     parse_ddr_name, SETTING(encrypted.ddr_name), .may_be_off = true},
    {"tls-idle-timeout", "SECONDS", "how long a TLS or HTTPS connection may be idle", parse_number,
     SETTING(encrypted.idle_timeout), "120", .min = 1, .max = 3600},
    {"tls-handshake-rate", "N", "TLS handshakes a second from one client; 0 for no limit",
     parse_number, SETTING(encrypted.handshake_rate), "5000", .max = MAX_RATE},

    {"balance", BALANCE_CHOICES, "how a resolver is chosen", parse_choice,
     SETTING(plan.pools[0].balance), "hash"},
    {"pass-blocked", "on|off", "pass on what the default pool marks as blocked, unvalidated",
     parse_switch, SETTING(plan.pools[0].pass_blocked), "off"},
    {"pool", "NAME,suffix=ZONE[,balance=POLICY][,pass-blocked]",
     "a pool of resolvers for some zones; suffix may be repeated", parse_pool, WHOLE_SETTINGS,
     .list = true, .may_be_empty = true, .has_options = true, .is_suspect = suspect_pool},
    {"upstream", "ADDR[:PORT][,weight=N][,backup][,pool=NAME][,proxy-protocol]",
     "a resolver of the farm (required)", parse_upstream, WHOLE_SETTINGS, .max = MAX_RESOLVERS,
     .list = true, .has_options = true},
    {"client-subnet", "ZONE[,ipv4-length=N][,ipv6-length=N]",
     "send the client's subnet for names at or below this zone (RFC 7871; 24 and 56 bits)",
     parse_client_subnet, SETTING(plan), .list = true, .may_be_empty = true, .has_options = true,
     .is_suspect = suspect_client_subnet},
    {"health-check", "any|noerror", "which replies to '. NS' show that a resolver is alive",
     parse_choice, SETTING(health_check), "any"},
    {"health-interval", "SECONDS", "how often that is asked", parse_number,
     SETTING(health_interval), "1", .min = 1, .max = 3600},

    {"validation-time", "UNIX", "the validation clock starts here (the system's)", parse_number,
     SETTING(validation_time), .min = 1, .max = UINT64_C(1) << 36, .restart = true},
    {"validation-speed", "N", "and runs so many times faster, to rehearse a key rollover",
     parse_number, SETTING(validation_speed), "1", .min = 1, .max = 10000000, .restart = true},
    {"trust-anchor", "FILE", "DS or DNSKEY records, in place of the built-in root anchors",
     parse_anchor_file, 0, .list = true, .path = true},
    {"managed-anchor", "FILE", "further anchors, whose rollovers are followed (RFC 5011)",
     parse_managed_file, 0, .list = true, .path = true, .may_be_empty = true},
    {"insecure", "NAME", "no validation at or below this name, down to the next anchor",
     parse_insecure, SETTING(policy), .list = true, .may_be_empty = true,
     .is_suspect = suspect_zone},
    {"local-zone", "NAME",
     "the farm answers for it unsigned; replaces the list of private and special-use zones, and "
     "'none' empties it",
     parse_local_zone, SETTING(policy), local_zones, .list = true, .may_be_empty = true,
     .is_suspect = suspect_zone},
    {"disable-algorithms", "N[,N]...", "treat these signing algorithms as unsupported",
     parse_disabled_algorithms, SETTING(policy), .list = true, .may_be_empty = true},
    {"aggressive-nsec", "on|off", "answer from cached NSEC and NSEC3 records (RFC 8198)",
     parse_switch, SETTING(aggressive_nsec), "on"},
    {"root-key-sentinel", "on|off", "tell clients which root keys are trusted (RFC 8509)",
     parse_switch, SETTING(policy.sentinel), "on"},
    {"key-tag-signals", "on|off",
     "tell each anchored zone which of its keys are trusted (RFC 8145)", parse_switch,
     SETTING(plan.signals_key_tags), "on"},
    {"error-reports", "on|off",
     "report bogus answers to the zone's agent, if it names one (RFC 9567)", parse_switch,
     SETTING(plan.reports_errors), "off"},
    {"ds2-type", "N", "validate DS2 delegations, with this type code (experimental)",
     parse_ds2_type, SETTING(policy.ds2_type), .may_be_off = true},
    {"log-only", NULL, "serve bogus answers, without AD, and count them", parse_switch,
     SETTING(log_only)},
    {"crypto", "auto|openssl|scalar|avx2|avx512f|avx512-ifma", "the back end for signature checks",
     parse_choice, OWN(crypto), "auto", .restart = true},

    {"response-policy", "NAME,SOURCE[,OPTION]...",
     "a policy zone or a list, from file=PATH, url=URL or primary=ADDR; earlier ones win",
     parse_response_policy, 0, .list = true, .may_be_empty = true, .has_options = true},

    {"cache-size", "SIZE", "all caches together", parse_size, SETTING(cache_size), "256M",
     .min = 64 << 10, .max = UINT64_C(1) << 40, .restart = true},
    {"prefetch", "on|off", "refresh popular answers before they expire", parse_switch,
     SETTING(prefetch), "on"},
    {"serve-stale", "SECONDS", "how long past its expiry an answer may stand in; 0 for never",
     parse_number, SETTING(serve_stale), "86400", .max = UINT64_C(7) * 86400},

    {"local-data", "RECORD", "a zone-file line that sigward answers itself", parse_local_data,
     OWN(local_records), .list = true, .may_be_empty = true},
    {"dns64", "PREFIX[,group=NAME][,exclude=CIDR]...",
     "make AAAA records from A records, in this prefix (RFC 6147)", parse_dns64, WHOLE_SETTINGS,
     .list = true, .may_be_empty = true, .may_be_off = true, .has_options = true},

    {"rate-limit", "N", "UDP queries a second from one address; 0 for no limit", parse_number,
     SETTING(limits.address), "0", .max = MAX_RATE},
    {"rate-limit-prefix", "N", "and from one prefix", parse_number, SETTING(limits.prefix), "0",
     .max = MAX_RATE},
    {"rate-limit-ipv4-length", "BITS", "the length of such a prefix", parse_number,
     SETTING(limits.ipv4_length), "24", .max = 31},
    {"rate-limit-ipv6-length", "BITS", "and for IPv6", parse_number, SETTING(limits.ipv6_length),
     "56", .max = 127},
    {"rate-limit-slip", "N", "one in so many queries over a limit gets TC; 0 for none",
     parse_number, SETTING(limits.slip), "2", .max = 1000},
    {"cookies", "on|off", "give and honour DNS cookies (RFC 7873)", parse_switch, SETTING(cookies),
     "on"},
    {"cookie-secret", "HEX", "32 digits; the first makes cookies, and any proves them (random)",
     parse_secret, SETTING(cookie_secrets), .list = true, .may_be_empty = true},
    {"minimal-any", "on|off", "answer ANY by UDP with one RRset (RFC 8482)", parse_switch,
     SETTING(minimal_any), "on"},
    {"rotate", "on|off", "vary the order of A and AAAA records from reply to reply", parse_switch,
     SETTING(rotate), "on"},
    {"nsid", "TEXT", "what a query for NSID is told (RFC 5001)", parse_text, SETTING(nsid),
     .max = MAX_NSID},
    {"edns-size", "BYTES", "the largest UDP message to clients and from the farm", parse_number,
     SETTING(edns_size), "1232", .min = DNS_CLASSIC_UDP_SIZE, .max = MAX_EDNS_SIZE},
    {"max-pending", "N", "distinct misses in progress on each worker", parse_number,
     SETTING(max_pending), "4096", .min = 1, .max = 1 << 16},
    {"max-pending-client", "N", "misses that one client may wait for there (7/8 of that)",
     parse_number, SETTING(max_pending_client), .min = 1, .max = 1 << 18},
    {"max-pending-zone", "N", "distinct misses under one domain there (1/4 of that)", parse_number,
     SETTING(max_pending_zone), .min = 1, .max = 1 << 18},
    {"tcp-max-connections", "N",
     "client connections on each worker (1024; with TLS or HTTPS, a share of 131072)", parse_number,
     SETTING(tcp_max_connections), .min = 1, .max = 1 << 20, .restart = true},
    {"tcp-max-connections-client", "N", "of those, from one client", parse_number,
     SETTING(tcp_max_connections_client), "32768", .min = 1, .max = 1 << 20},
    {"tcp-idle-timeout", "SECONDS", "how long a client connection may be idle", parse_number,
     SETTING(tcp_idle_timeout), "10", .min = 1, .max = 3600},

    {"io", "socket|xdp|dpdk", "how UDP queries arrive", parse_choice, SETTING(io), "socket",
     .restart = true},
    {"interface", "NAME", "a kernel interface; for dpdk also a PCI address or virtual device",
     parse_text, SETTING(interface), .max = 255, .ignored_in = SOCKET_MODE, .restart = true},
    {"tap-name", "NAME", "for dpdk: the TAP device's name", parse_text, SETTING(tap_name),
     "sigward%d", .max = 15, .ignored_in = ALL_BUT_DPDK, .restart = true},
    {"tap-address", "CIDR", "for dpdk: an address and subnet for the TAP device", parse_prefix,
     SETTING(tap_address), .ignored_in = ALL_BUT_DPDK, .list = true, .may_be_empty = true,
     .restart = true},
    {"gateway", "ADDR", "for dpdk: the router on the port's link, one for each family",
     parse_gateway, SETTING(gateway), .ignored_in = ALL_BUT_DPDK, .list = true,
     .may_be_empty = true, .restart = true},
    {"vlan", "ID", "for dpdk: the service addresses are on this tagged VLAN (untagged)",
     parse_number, SETTING(vlan), .min = 1, .max = 4094, .ignored_in = ALL_BUT_DPDK,
     .restart = true},
    {"spin", NULL, "poll the port without sleeping, even when idle", parse_switch, SETTING(spin),
     .ignored_in = SOCKET_MODE},
    {"workers", "N", "workers, pinned within the CPU affinity (one for each queue or usable core)",
     parse_number, SETTING(workers), .min = 1, .max = MAX_WORKERS, .restart = true},

    {"control", "PATH", "the control socket (under the runtime directory)", parse_text,
     OWN(control), .max = 107, .path = true, .restart = true},
    {"state-dir", "DIR", "where anchor state, negative anchors and the cache are kept (nowhere)",
     parse_text, OWN(state_dir), .max = 4000, .path = true, .may_be_off = true, .restart = true},
    {"metrics", "ADDR:PORT", "serve /metrics and /healthz here, by HTTP", parse_endpoint,
     OWN(metrics), .may_be_off = true, .restart = true},
    {"dnstap", "PATH", "log queries and replies to this socket or file", parse_text, OWN(dnstap),
     .max = 4000, .path = true, .may_be_off = true, .restart = true},
    {"user", "NAME", "whom to run as once the ports are open", parse_text, OWN(user), .max = 255,
     .restart = true},
    {"check", NULL, "check all that can be checked without opening a port, then exit", parse_switch,
     OWN(check)},
};
const size_t key_count = COUNT_OF(keys);

static_assert(COUNT_OF(keys) <= SOURCE_MAX_KEYS, "a source has a chain for each key");

const struct key *key_find(const char *name)
{
    for (const struct key *key = keys; key < keys + key_count; key++)
        if (key_names_match(name, key->name))
            return key;
    return NULL;
}

void keys_print_help(FILE *out)
{
    fputs("Usage: sigward --upstream ADDR [OPTION]...\n"
          "A DNSSEC validating proxy. Each option is also a key of the YAML file, which it\n"
          "overrides. Those marked * may be repeated. Defaults are in parentheses.\n\n"
          "  -c, --config FILE\n        the YAML file\n",
          out);
    for (const struct key *key = keys; key < keys + key_count; key++) {
        fprintf(out, "  --%s%s%s%s\n        %s", key->name, key->argument ? " " : "",
                key->argument ?: "", key->list ? " *" : "", key->help);
        if (key->fallback && key->fallback != local_zones)
            fprintf(out, " (%s)", key->fallback);
        fputc('\n', out);
    }
    fputs(
        "  --import FILE\n        print the YAML for this unbound.conf, then exit; not a key\n"
        "  --write-to DIR\n        where an import may write policy zones and anchors; not a key\n"
        "  -h, --help\n  -V, --version\n",
        out);
}
