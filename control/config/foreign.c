#include "control/config/foreign.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "validator/base/util.h"
#include "validator/wire/name.h"

enum {
    LONGEST_NAME = 64,
};

/* The first that matches counts. */
static const struct {
    const char *patterns; /* as for a shell, in lower case, split by spaces */
    const char *advice;
} table[] = {
    {"server", "write the keys with no heading, or convert the file with sigward --import"},
    {"include include-toplevel includedirectory",
     "sigward reads one file, and sigward --import joins Unbound's into one"},
    {"ip-address port interface-automatic* addlocal setlocal bind local-address",
     "use 'listen', with ADDR:PORT"},
    {"access-control setacl addacl setaclfromfile acl allow-from allow-query", "use 'allow'"},
    {"access-control-* define-tag tags view view-first local-zone-tag local-zone-override "
     "interface-tag* interface-view netmaskgrouprule",
     "use 'client-group', and 'response-policy' with group=NAME"},
    {"interface-action", "use 'allow', which goes by the client's address"},
    {"forward-tls-upstream forward-ssl-upstream stub-tls-upstream stub-ssl-upstream tls-upstream "
     "ssl-upstream tls-cert-bundle ssl-cert-bundle tls-system-cert tls-win-cert tls-use-sni "
     "pad-queries*",
     "sigward asks its farm without TLS, so let the farm forward over TLS"},
    {"forward-addr forward-host forwarders newserver backends", "use 'upstream'"},
    {"forward-zone forward-zones stub-zone stub-addr stub-host poolaction",
     "use 'upstream' for the root, and 'pool' for other zones"},
    {"setserverpolicy setpoolserverpolicy", "use 'balance'"},
    {"auto-trust-anchor-file", "use 'managed-anchor' and 'state-dir', or the built-in root keys"},
    {"trust-anchor-file trusted-keys-file", "use 'trust-anchor'"},
    {"domain-insecure", "use 'insecure'"},
    {"insecure-lan-zones unblock-lan-zones",
     "the farm answers private zones, unvalidated, as 'local-zone' lists them"},
    {"val-permissive-mode", "use 'log-only', which serves bogus answers"},
    {"val-override-date", "use 'validation-time'"},
    {"module-config", "sigward always validates, and has no modules to turn on"},
    {"msg-cache-size rrset-cache-size key-cache-size neg-cache-size newpacketcache",
     "use 'cache-size', for all caches together"},
    {"serve-expired* setstalecacheentriesttl", "use 'serve-stale'"},
    {"ip-ratelimit-factor", "use 'rate-limit-slip'"},
    {"ip-ratelimit maxqpsiprule dynblockrulesgroup", "use 'rate-limit' and 'rate-limit-prefix'"},
    {"log-queries log-replies log-tag-queryreply logaction query-log dnstap-* dnstaplogaction "
     "newframestream*",
     "use 'dnstap', or sigwardctl top and capture"},
    {"verbosity logfile use-syslog log-identity log-time-* log-servfail log-local-actions "
     "val-log-level setverbose",
     "sigward logs to stderr, and sigwardctl explain shows why a name fails"},
    {"statistics-* extended-statistics shm-* webserver carbonserver",
     "use 'metrics', or sigwardctl stats"},
    {"remote-control control-* server-key-file server-cert-file controlsocket setkey",
     "sigwardctl uses the Unix socket that 'control' names"},
    {"num-threads threads", "use 'workers'"},
    {"username", "use 'user'"},
    {"chroot directory pidfile do-daemonize use-systemd",
     "sigward stays in the foreground, and its systemd unit confines it"},
    {"edns-buffer-size max-udp-size setpayloadsizeonselfgeneratedanswers", "use 'edns-size'"},
    {"num-queries-per-thread setmaxudpoutstanding", "use 'max-pending'"},
    {"wait-limit*", "use 'max-pending-client'"},
    {"incoming-num-tcp", "use 'tcp-max-connections'"},
    {"settcprecvtimeout", "use 'tcp-idle-timeout'"},
    {"rrset-roundrobin", "use 'rotate'"},
    {"deny-any", "use 'minimal-any'"},
    {"answer-cookie", "use 'cookies'"},
    {"identity", "use 'nsid'"},
    {"rpz rpz-* response-ip* addaction addresponseaction", "use 'response-policy'"},
    {"local-data-ptr spoofaction", "use 'local-data'"},
    {"dns64-*", "use 'dns64'"},
    {"tls-port ssl-port tls-additional-port* addtlslocal", "use 'listen-tls'"},
    {"https-port adddohlocal", "use 'listen-https'"},
    {"http-endpoint", "'listen-https' serves /dns-query"},
    {"tls-service-pem ssl-service-pem", "use 'tls-cert'"},
    {"tls-service-key ssl-service-key", "use 'tls-key'"},
    {"tls-session-ticket-keys", "use 'tls-ticket-keys'"},
    {"quic-* adddoqlocal adddoh3local", "sigward does not speak QUIC"},
    {"dnscrypt* adddnscryptbind", "sigward does not speak DNSCrypt"},
    {"proxy-protocol-port setproxyprotocolacl", "use 'proxy-protocol-from'"},
    {"useproxyprotocol", "use 'upstream' with the option proxy-protocol"},
    {"send-client-subnet client-subnet-* max-client-subnet-* useclientsubnet setecs*",
     "use 'client-subnet', which goes by zone"},
    {"root-hints qname-minimisation* harden-* use-caps-for-id caps-* outgoing-* infra-* "
     "do-not-query-* prefer-ip? target-fetch-policy ratelimit* fast-server-* cache-m*-ttl "
     "private-address private-domain auth-zone unwanted-reply-threshold outbound-msg-retry "
     "max-sent-count max-query-restarts iter-*",
     "keep it in the farm, since sigward does not recurse"},
};

static bool matches(const char *patterns, const char *name)
{
    while (*patterns) {
        char pattern[LONGEST_NAME];
        size_t length = strcspn(patterns, " ");
        snprintf(pattern, sizeof pattern, "%.*s", (int)length, patterns);
        if (fnmatch(pattern, name, 0) == 0)
            return true;
        patterns += length + (patterns[length] == ' ');
    }
    return false;
}

const char *foreign_advice(const char *name)
{
    char plain[LONGEST_NAME] = "";
    for (size_t i = 0; name[i] && i + 1 < sizeof plain; i++)
        plain[i] = (char)(name[i] == '_' ? '-' : ascii_lower((uint8_t)name[i]));
    for (size_t i = 0; i < COUNT_OF(table); i++)
        if (matches(table[i].patterns, plain))
            return table[i].advice;
    return NULL;
}
