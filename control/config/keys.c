#include "control/config/keys.h"

#include "control/config/values.h"
#include "validator/util.h"
#include "validator/wire/dns.h"

#define SETTING(field) offsetof(struct config, settings.field)
#define OWN(field) offsetof(struct config, field)

#define IP6_ZEROS "0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.ip6.arpa "

/* RFC 6303, 6761, 6762, 7686, 7793, 8375, 8880, 9462, 9476 and 9665, and ICANN's "internal". */
static const char local_zones[] =
    "localhost invalid local onion alt internal home.arpa ipv4only.arpa resolver.arpa service.arpa "
    "0.in-addr.arpa 10.in-addr.arpa 127.in-addr.arpa 254.169.in-addr.arpa 168.192.in-addr.arpa "
    "{16..31}.172.in-addr.arpa {64..127}.100.in-addr.arpa {170..171}.0.0.192.in-addr.arpa "
    "2.0.192.in-addr.arpa 100.51.198.in-addr.arpa 113.0.203.in-addr.arpa "
    "255.255.255.255.in-addr.arpa d.f.ip6.arpa 8.e.f.ip6.arpa 9.e.f.ip6.arpa a.e.f.ip6.arpa "
    "b.e.f.ip6.arpa 8.b.d.0.1.0.0.2.ip6.arpa 0." IP6_ZEROS "1." IP6_ZEROS;

const struct key keys[] = {
    {"listen", "ADDR[:PORT]", "where clients ask, by UDP and TCP (127.0.0.1:53 and [::1]:53)",
     parse_listener, SETTING(listen), .max = MAX_LISTENERS, .list = true},
    {"upstream", "ADDR[:PORT]", "a resolver of the farm (required)", parse_resolver,
     SETTING(upstream), .max = MAX_RESOLVERS, .list = true},
    {"allow", "CIDR", "who may ask; the rest get REFUSED", parse_prefix, SETTING(allow),
     "127.0.0.0/8 ::1", .list = true},
    {"trust-anchor", "FILE", "DS or DNSKEY records, in place of the built-in root anchors",
     parse_anchor_file, SETTING(policy), .list = true, .path = true},
    {"insecure", "NAME", "no validation at or below this name, down to the next anchor",
     parse_insecure, SETTING(policy), .list = true, .may_be_empty = true},
    {"local-zone", "NAME",
     "the farm answers for it unsigned; replaces the list of private and special-use zones, and "
     "'none' empties it",
     parse_local_zone, SETTING(policy), local_zones, .list = true, .may_be_empty = true},
    {"disable-algorithms", "N[,N]...", "treat these signing algorithms as unsupported",
     parse_disabled_algorithms, SETTING(policy), .list = true, .may_be_empty = true},
    {"aggressive-nsec", "on|off", "answer from cached NSEC and NSEC3 records (RFC 8198)",
     parse_switch, SETTING(aggressive_nsec), "on"},
    {"root-key-sentinel", "on|off", "tell clients which root keys are trusted (RFC 8509)",
     parse_switch, SETTING(policy.sentinel), "on"},
    {"io", "socket|xdp|dpdk", "how UDP queries arrive", parse_choice, SETTING(io), "socket"},
    {"interface", "NAME", "a kernel interface; for dpdk also a PCI address or virtual device",
     parse_text, SETTING(interface), .max = 255},
    {"tap-name", "NAME", "for dpdk: the TAP device's name", parse_text, SETTING(tap_name),
     "sigward%d", .max = 15},
    {"tap-address", "CIDR", "for dpdk: an address and subnet for the TAP device", parse_prefix,
     SETTING(tap_address), .list = true, .may_be_empty = true},
    {"gateway", "ADDR", "for dpdk: the router on the port's link, one for each family",
     parse_gateway, SETTING(gateway), .list = true, .may_be_empty = true},
    {"spin", NULL, "poll the port without sleeping, even when idle", parse_switch, SETTING(spin)},
    {"workers", "N", "workers, pinned within the CPU affinity (one for each queue or core)",
     parse_number, SETTING(workers), .min = 1, .max = MAX_WORKERS},
    {"cache-size", "SIZE", "all caches together", parse_size, SETTING(cache_size), "256M",
     .min = 64 << 10, .max = UINT64_C(1) << 40},
    {"edns-size", "BYTES", "the largest UDP message to clients and from the farm", parse_number,
     SETTING(edns_size), "1232", .min = DNS_CLASSIC_UDP_SIZE, .max = MAX_EDNS_SIZE},
    {"max-pending", "N", "distinct misses in progress on each worker", parse_number,
     SETTING(max_pending), "4096", .min = 1, .max = 1 << 16},
    {"tcp-max-connections", "N", "client connections on each worker", parse_number,
     SETTING(tcp_max_connections), "1024", .min = 1, .max = 1 << 16},
    {"tcp-idle-timeout", "SECONDS", "how long a client connection may be idle", parse_number,
     SETTING(tcp_idle_timeout), "10", .min = 1, .max = 3600},
    {"control", "PATH", "the control socket (under the runtime directory)", parse_text,
     OWN(control), .max = 107, .path = true},
    {"crypto", "auto|openssl", "the back end for signature checks", parse_choice, OWN(crypto),
     "auto"},
    {"validation-time", "UNIX", "the validation clock starts here (the system's)", parse_number,
     SETTING(validation_time), .min = 1, .max = UINT64_C(1) << 36},
    {"check", NULL, "check the configuration and anchors, then exit", parse_switch, OWN(check)},
};

const size_t key_count = COUNT_OF(keys);

static uint8_t normal(char c)
{
    return c == '_' ? '-' : ascii_lower((uint8_t)c);
}

/* Levenshtein's. */
static size_t distance(const char *given, const char *known)
{
    size_t length = strlen(known);
    size_t row[length + 1];
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *given; given++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t replaced = diagonal + (normal(*given) != (uint8_t)known[j - 1]);
            diagonal = row[j];
            row[j] = MIN(replaced, MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

const struct key *key_nearest(const char *name)
{
    const struct key *nearest = &keys[0];
    for (size_t i = 1; i < key_count; i++)
        if (distance(name, keys[i].name) < distance(name, nearest->name))
            nearest = &keys[i];
    return nearest;
}

const struct key *key_find(const char *name)
{
    const struct key *nearest = key_nearest(name);
    return distance(name, nearest->name) == 0 ? nearest : NULL;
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
    fputs("  -h, --help\n  -V, --version\n", out);
}
