#include "control/rewrite/lists/hosts.h"

#include "control/rewrite/lists/domains.h"
#include "control/rewrite/lists/host_name.h"
#include "validator/wire/dns.h"

/* What systems put at the top of the file, and lists copy. */
static bool is_the_machines_own(struct text name)
{
    static const char *const names[] = {
        "localhost",       "localhost.",     "localhost.localdomain",
        "localhost4",      "localhost6",     "localhost4.localdomain4",
        "local",           "broadcasthost",  "localhost6.localdomain6",
        "ip6-localhost",   "ip6-loopback",   "ip6-localnet",
        "ip6-allnodes",    "ip6-allrouters", "ip6-allhosts",
        "ip6-mcastprefix", "0.0.0.0",
    };
    if (!text_starts(name, "local") && !text_starts(name, "ip6-") && !text_starts(name, "broad") &&
        !text_starts(name, "0."))
        return false;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (text_is(name, names[i]))
            return true;
    return false;
}

static bool parse_address(struct ip_address *ip, struct text word)
{
    static const uint8_t unspecified[4], loopback[4] = {127, 0, 0, 1};
    if (text_is(word, "0.0.0.0") || text_is(word, "0"))
        *ip = ip_from_v4(unspecified);
    else if (text_is(word, "127.0.0.1"))
        *ip = ip_from_v4(loopback);
    else
        return ip_from_text(ip, (struct text){word.at, text_find(word, '%')});
    return true;
}

static bool means_block(const struct ip_address *ip)
{
    if (!ip_is_v4(ip))
        return ip_is_wildcard(ip) || ip_is_loopback(ip);
    uint32_t address = load32(ip->bytes + IPV4_OFFSET);
    return address == INADDR_ANY || address == INADDR_LOOPBACK;
}

static struct bytes address_record(uint8_t *record, const struct ip_address *ip)
{
    size_t size;
    const uint8_t *data = ip_native(ip, &size);
    store16(record, ip_is_v4(ip) ? TYPE_A : TYPE_AAAA);
    store16(record + 2, CLASS_IN);
    store32(record + 4, LIST_TTL);
    store16(record + 8, (uint16_t)size);
    memcpy(record + DNS_RECORD_FIXED_SIZE, data, size);
    return (struct bytes){record, DNS_RECORD_FIXED_SIZE + size};
}

static struct text without_comment(struct text line)
{
    return text_trim((struct text){line.at, text_find(line, '#')});
}

bool hosts_recognizes(struct text line)
{
    struct ip_address ip;
    struct host_name host;
    line = without_comment(line);
    return parse_address(&ip, text_word(&line)) && host_name_parse(&host, text_word(&line));
}

/* A remark without its `#`, as in "added in May", must not block the top-level domain "in". */
static bool parse_name(struct host_name *host, struct text word, bool may_be_one_label)
{
    if (!host_name_parse(host, word))
        return false;
    host->why = SKIP_MALFORMED;
    return may_be_one_label || host->wildcard || host->name.labels > 1;
}

bool hosts_line(struct collector *collector, const struct line *line)
{
    if (line_is_comment(line->text))
        return true;
    struct text rest = without_comment(line->text);
    struct ip_address ip;
    if (!parse_address(&ip, text_word(&rest)) || line_is_comment(rest)) {
        collect_skip(collector, line, SKIP_MALFORMED);
        return true;
    }
    uint8_t record[DNS_RECORD_FIXED_SIZE + sizeof ip];
    struct rule rule = {.action = ACTION_NXDOMAIN};
    if (!means_block(&ip))
        rule = (struct rule){.action = ACTION_DATA, .records = address_record(record, &ip)};
    for (bool counted = false, first = true; !line_is_comment(rest); first = false) {
        struct text word = text_word(&rest);
        struct host_name host;
        if (is_the_machines_own(word))
            continue;
        if (!parse_name(&host, word, first || rule.action == ACTION_DATA)) {
            if (!counted)
                collect_skip(collector, line, host.why);
            counted = true;
            continue;
        }
        rule.trigger = host.wildcard ? TRIGGER_WILDCARD : TRIGGER_NAME;
        rule.name = name_of(&host.name);
        if (!collect_rule(collector, &rule))
            return false;
    }
    return true;
}
