#include "control/import/server.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

#include "dataplane/base/address.h"
#include "validator/base/util.h"
#include "validator/wire/name.h"

enum {
    UNBOUND_CACHE_SIZE = 4 << 20, /* the default for messages, and for RRsets */
    LONGEST_STALE = 7 * 86400,
};

/* Each gives sigward's form of an argument, or NULL if that only asks for the default. What it
 * cannot read it passes on, to be refused in sigward's own words. */
typedef const char *converter(struct draft *draft, const char *argument);

static const char *same(struct draft *draft, const char *argument)
{
    (void)draft;
    return *argument ? argument : NULL;
}

static const char *on_or_off(struct draft *draft, const char *argument)
{
    (void)draft;
    return is_yes(argument) ? "on" : strcmp(argument, "no") == 0 ? "off" : argument;
}

static const char *whole_seconds(struct draft *draft, const char *argument)
{
    uint64_t milliseconds;
    return parse_decimal(argument, UINT32_MAX, &milliseconds)
               ? draft_format(draft, "%" PRIu64, MAX((milliseconds + 999) / 1000, (uint64_t)1))
               : argument;
}

static const char *unix_time(struct draft *draft, const char *argument)
{
    struct tm fields = {0};
    if (strlen(argument) == strlen("YYYYMMDDHHMMSS") && strptime(argument, "%Y%m%d%H%M%S", &fields))
        return draft_format(draft, "%lld", (long long)timegm(&fields));
    return strcmp(argument, "0") == 0 ? NULL : same(draft, argument);
}

static void convert_plain(struct draft *draft)
{
    static const struct {
        const char *from, *to;
        converter *convert;
    } table[] = {
        {"num-threads", "workers", same},
        {"num-queries-per-thread", "max-pending", same},
        {"incoming-num-tcp", "tcp-max-connections", same},
        {"tcp-idle-timeout", "tcp-idle-timeout", whole_seconds},
        {"edns-buffer-size", "edns-size", same},
        {"ip-ratelimit", "rate-limit", same},
        {"cookie-secret", "cookie-secret", same},
        {"answer-cookie", "cookies", on_or_off},
        {"prefetch", "prefetch", on_or_off},
        {"aggressive-nsec", "aggressive-nsec", on_or_off},
        {"root-key-sentinel", "root-key-sentinel", on_or_off},
        {"trust-anchor-signaling", "key-tag-signals", on_or_off},
        {"dns-error-reporting", "error-reports", on_or_off},
        {"val-permissive-mode", "log-only", on_or_off},
        {"val-override-date", "validation-time", unix_time},
        {"rrset-roundrobin", "rotate", on_or_off},
        {"deny-any", "minimal-any", on_or_off},
    };
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        struct statement *statement = draft_last(draft, NULL, table[i].from);
        const char *text = statement ? table[i].convert(draft, statement->arguments[0]) : NULL;
        if (text)
            draft_set(draft, statement, table[i].to, text);
        else if (statement)
            draft_remark(draft, statement, REMARK_NOT_NEEDED, "sigward does this by default");
    }
    FOR_EACH_STATEMENT (user, draft, NULL, "username")
        draft_remark(draft, user, REMARK_NOT_NEEDED,
                     "the package runs sigward as a user of its own; otherwise set 'user'");
    FOR_EACH_STATEMENT (statement, draft, NULL, "ede ede-serve-expired minimal-responses")
        draft_remark(draft, statement,
                     is_yes(statement->arguments[0]) ? REMARK_NOT_NEEDED : REMARK_NO_EQUIVALENT,
                     "sigward always gives minimal replies and Extended DNS Errors");
}

/* Unbound takes "ascii_TEXT", or hexadecimal digits. */
static void convert_nsid(struct draft *draft)
{
    struct statement *nsid = draft_last(draft, NULL, "nsid");
    if (!nsid)
        return;
    const char *given = nsid->arguments[0];
    size_t length = strlen(given), size = 0;
    char *text = draft_allocate(draft, length + 1);
    if (strncasecmp(given, "ascii_", strlen("ascii_")) == 0) {
        draft_set(draft, nsid, "nsid", given + strlen("ascii_"));
        return;
    }
    for (; size < length / 2; size++) {
        unsigned long byte = strtoul((char[]){given[2 * size], given[2 * size + 1], 0}, NULL, 16);
        if (byte < ' ' || byte > '~')
            break;
        text[size] = (char)byte;
    }
    if (size > 0 && 2 * size == length)
        draft_set(draft, nsid, "nsid", text);
    else
        draft_remark(draft, nsid, REMARK_NO_EQUIVALENT, "'nsid' takes text, not any octets");
}

/* 0 if it is no size. */
static uint64_t read_size(const char *text)
{
    static const char units[] = "bkmg";
    char *rest;
    uint64_t number = strtoull(text, &rest, 10);
    rest += strspn(rest, " ");
    const char *unit = *rest ? strchr(units, ascii_lower((uint8_t)*rest)) : units;
    unsigned shift = unit ? 10 * (unsigned)(unit - units) : 0;
    return unit && number < UINT64_C(1) << (50 - shift) ? number << shift : 0;
}

static void convert_cache(struct draft *draft)
{
    static const char *const caches[] = {"msg-cache-size", "rrset-cache-size", "key-cache-size",
                                         "neg-cache-size"};
    uint64_t total = 0;
    bool is_given = false;
    for (size_t i = 0; i < COUNT_OF(caches); i++) {
        struct statement *statement = draft_last(draft, NULL, caches[i]);
        uint64_t size = statement ? read_size(statement->arguments[0]) : 0;
        total += size ?: i < 2 ? UNBOUND_CACHE_SIZE : 0;
        is_given |= size > 0;
        if (size > 0)
            statement->became = "cache-size";
    }
    if (is_given)
        draft_set(draft, NULL, "cache-size",
                  draft_format(draft, "%" PRIu64 "M", MAX(total >> 20, (uint64_t)1)));

    struct statement *stale = draft_last(draft, NULL, "serve-expired");
    uint64_t seconds =
        strtoull(draft_take(draft, NULL, "serve-expired-ttl", "86400", "serve-stale"), NULL, 10);
    if (!stale)
        return;
    seconds =
        is_yes(stale->arguments[0]) ? MIN(seconds ?: LONGEST_STALE, (uint64_t)LONGEST_STALE) : 0;
    draft_set(draft, stale, "serve-stale", draft_format(draft, "%" PRIu64, seconds));
    if (seconds > 0)
        draft_remark(draft, stale, REMARK_DIFFERS,
                     "sigward serves an expired answer only when the farm fails or is slow, and "
                     "for a week at most");
}

static void convert_anchors(struct draft *draft)
{
    struct side_file *file = NULL;
    FOR_EACH_STATEMENT (anchor, draft, NULL, "trust-anchor") {
        if (!*anchor->arguments[0] || !draft_may_write(draft, anchor))
            continue;
        if (!file) {
            file = draft_add_file(draft, "trust-anchors.key");
            draft_set(draft, NULL, "trust-anchor", file->path);
        }
        fprintf(file->out, "%s\n", anchor->arguments[0]);
        anchor->became = "trust-anchor";
    }
    FOR_EACH_STATEMENT (anchor, draft, NULL,
                        "trust-anchor-file trusted-keys-file auto-trust-anchor-file") {
        bool is_tracked = *anchor->key == 'a';
        if (!*anchor->arguments[0]) {
            draft_remark(draft, anchor, REMARK_NOT_NEEDED, "it names no file");
            continue;
        }
        draft_set(draft, anchor, is_tracked ? "managed-anchor" : "trust-anchor",
                  draft_path(draft, anchor->arguments[0]));
        if (is_tracked)
            draft_remark(draft, anchor, REMARK_DIFFERS,
                         "sigward only reads this file, and keeps what it learns in 'state-dir', "
                         "so set that; the root needs no file, as its keys are built in");
    }
    FOR_EACH_STATEMENT (zone, draft, NULL, "domain-insecure")
        draft_set(draft, zone, "insecure", zone->arguments[0]);
}

/* A module's settings count only if it is loaded. Debian loads subnetcache by default. */
static void convert_modules(struct draft *draft)
{
    struct statement *statement = draft_last(draft, NULL, "module-config");
    const char *modules = statement ? statement->arguments[0] : "subnetcache validator iterator";
    if (words_have(modules, "dns64"))
        draft_set(draft, statement, "dns64",
                  draft_take(draft, NULL, "dns64-prefix", "64:ff9b::/96", "dns64"));
    if (!words_have(modules, "validator"))
        draft_remark(draft, statement, REMARK_DIFFERS,
                     "this Unbound did not validate, and sigward does; start with 'log-only'");

    const char *ipv4 = draft_take(draft, NULL, "max-client-subnet-ipv4", "24", "client-subnet");
    const char *ipv6 = draft_take(draft, NULL, "max-client-subnet-ipv6", "56", "client-subnet");
    FOR_EACH_STATEMENT (zone, draft, NULL, "client-subnet-zone")
        if (words_have(modules, "subnetcache"))
            draft_set(draft, zone, "client-subnet",
                      draft_format(draft, "%s,ipv4-length=%s,ipv6-length=%s", zone->arguments[0],
                                   ipv4, ipv6));
    FOR_EACH_STATEMENT (idle, draft, NULL, "dns64-prefix client-subnet-zone")
        if (!idle->became)
            draft_remark(draft, idle, REMARK_NOT_NEEDED, "module-config does not load its module");
}

static void convert_dnstap(struct draft *draft)
{
    bool is_on = is_yes(draft_take(draft, NULL, "dnstap-enable", "no", "dnstap"));
    const char *path = draft_take(draft, NULL, "dnstap-socket-path", "", "dnstap");
    if (is_on && *path && !*draft_take(draft, NULL, "dnstap-ip", "", NULL))
        draft_set(draft, NULL, "dnstap", draft_path(draft, path));
    else if (is_on)
        draft_remark(draft, draft_last(draft, NULL, "dnstap-enable"), REMARK_TODO,
                     "sigward logs to a Unix socket or a file; name one in 'dnstap'");
}

void convert_server(struct draft *draft)
{
    convert_plain(draft);
    convert_nsid(draft);
    convert_cache(draft);
    convert_anchors(draft);
    convert_modules(draft);
    convert_dnstap(draft);
}
