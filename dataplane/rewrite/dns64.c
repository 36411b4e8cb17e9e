#include "dataplane/rewrite/dns64.h"

#include <stdio.h>

#include "validator/base/util.h"
#include "validator/denial/nsec3.h"

enum {
    RESERVED_OCTET = 8, /* bits 64 to 71, RFC 6052 2.2 */
    NIBBLES = 32,
    DENIAL_NSEC3_COST = 64, /* for each reply; as much as an answer from cached spans may take */
};

#define WIRE_NAME(wire, labels) ((struct name){(const uint8_t *)(wire), sizeof(wire), labels})
#define IPV4ONLY_ARPA WIRE_NAME("\10ipv4only\4arpa", 2)
#define IP6_ARPA WIRE_NAME("\3ip6\4arpa", 2)

static const uint8_t well_known_addresses[][4] = {{192, 0, 0, 170}, {192, 0, 0, 171}};

/* Takes it off `view`. */
static const struct dns64_prefix *next_prefix(struct dns64_view *view)
{
    if (!view->chosen)
        return NULL;
    const struct dns64_prefix *prefix = &view->dns64->prefixes[__builtin_ctz(view->chosen)];
    view->chosen &= view->chosen - 1;
    return prefix;
}

struct dns64_view dns64_view_of(const struct dns64 *dns64, unsigned group)
{
    struct dns64_view view = {dns64};
    for (size_t i = 0; dns64 && i < dns64->count; i++)
        view.chosen |= (uint32_t)audience_has(&dns64->prefixes[i].audience, group) << i;
    return view;
}

static bool prefix_holds(const struct prefix *prefix, const struct ip_address *ip)
{
    size_t whole = prefix->length / 8;
    unsigned rest = prefix->length % 8;
    return ip_is_v4(&prefix->ip) == ip_is_v4(ip) && memcmp(&prefix->ip, ip, whole) == 0 &&
           (rest == 0 || (prefix->ip.bytes[whole] ^ ip->bytes[whole]) >> (8 - rest) == 0);
}

static bool excludes(const struct dns64_prefix *prefix, const struct ip_address *ip)
{
    for (size_t i = 0; i < prefix->exclusion_count; i++)
        if (prefix_holds(&prefix->exclusions[i], ip))
            return true;
    return false;
}

bool dns64_ignores(struct dns64_view view, const struct ip_address *aaaa)
{
    bool ignored = ip_is_v4(aaaa); /* ::ffff:0:0/96 */
    for (const struct dns64_prefix *prefix; !ignored && (prefix = next_prefix(&view));)
        ignored = excludes(prefix, aaaa);
    return ignored;
}

struct aaaa_count dns64_count(struct dns64_view view, const struct cached_answer *cached)
{
    struct aaaa_count count = {0};
    uint16_t type;
    struct ip_address ip;
    for (size_t place = 0; answer_next_address(cached, &place, &type, &ip);)
        if (type == TYPE_AAAA)
            ++*(dns64_ignores(view, &ip) ? &count.excluded : &count.usable);
    return count;
}

/* Where an octet of the IPv4 address goes. */
static size_t place_of(const struct prefix *prefix, size_t octet)
{
    size_t start = prefix->length / 8;
    return start + octet + (start <= RESERVED_OCTET && start + octet >= RESERVED_OCTET);
}

static void add_address(const struct dns64_prefix *prefix, struct reply_draft *draft,
                        const uint8_t ipv4[4], uint32_t ttl)
{
    struct ip_address made = prefix->prefix.ip;
    for (size_t i = 0; i < 4; i++)
        made.bytes[place_of(&prefix->prefix, i)] = ipv4[i];
    reply_draft_add_data(draft, TYPE_AAAA, ttl, (struct bytes){made.bytes, sizeof made});
}

/* Two groups' options may name one prefix, and an RRset holds no record twice. */
static bool repeats(struct dns64_view earlier, const struct dns64_prefix *prefix)
{
    for (const struct dns64_prefix *other; (other = next_prefix(&earlier));)
        if (other->prefix.length == prefix->prefix.length &&
            ip_equal(&other->prefix.ip, &prefix->prefix.ip))
            return true;
    return false;
}

static void synthesize(struct dns64_view view, struct reply_draft *draft, const uint8_t ipv4[4],
                       uint32_t ttl, bool heeds_exclusions)
{
    struct ip_address ip = ip_from_v4(ipv4);
    struct dns64_view used = {view.dns64};
    for (const struct dns64_prefix *prefix; (prefix = next_prefix(&view));) {
        if ((heeds_exclusions && excludes(prefix, &ip)) || repeats(used, prefix))
            continue;
        used.chosen |= UINT32_C(1) << (prefix - view.dns64->prefixes);
        add_address(prefix, draft, ipv4, ttl);
    }
}

void dns64_synthesize(struct dns64_view view, struct reply_draft *draft, const uint8_t ipv4[4],
                      uint32_t ttl)
{
    synthesize(view, draft, ipv4, ttl, true);
}

/* The validator has capped the SOA's TTL by its minimum. */
uint32_t dns64_ttl_limit(const struct unpacked_answer *denial)
{
    struct cursor part = unpacked_part(denial, PART_AUTHORITY);
    for (struct record record; unpacked_next(&part, &record);)
        if (record.type == TYPE_SOA)
            return record.ttl;
    return DNS64_DEFAULT_TTL;
}

/* DNSSEC records are cached without compression. */
static struct rdata rdata_of(const struct record *record)
{
    const uint8_t *data = record_data(record);
    return (struct rdata){
        .bytes = data, .canonical = data, .size = (uint16_t)cursor_left(&record->data)};
}

/* Under a CSN (DS2), a zone's hashes are of names that only the validator knows. */
static bool hashes_own_names(const struct unpacked_answer *denial, struct name nsec3_owner)
{
    struct cursor part = unpacked_part(denial, PART_AUTHORITY_DNSSEC);
    for (struct record record; unpacked_next(&part, &record);) {
        if (record.type != TYPE_RRSIG || !name_equal(name_of(&record.owner), nsec3_owner))
            continue;
        struct name_buf signer;
        cursor_take(&record.data, RRSIG_FIXED_SIZE);
        if (!name_equal(name_read(&record.data, &signer), name_parent(nsec3_owner)))
            return false;
    }
    return true;
}

/* The validator has found the name's types in the record of the name, or of a wildcard above it.
 * The others only show which names exist, and may list any type. A record that cannot be ruled out
 * within the budget counts as that one. */
bool dns64_denial_covers_aaaa(const struct unpacked_answer *denial)
{
    struct name name = name_of(&denial->steps[denial->step_count - 1]);
    struct cursor part = unpacked_part(denial, PART_AUTHORITY_DNSSEC);
    struct work work = {.nsec3_cost = MAX_NSEC3_COST - DENIAL_NSEC3_COST};
    bool has_proof = false;
    for (struct record record; unpacked_next(&part, &record);) {
        struct name owner = name_of(&record.owner);
        struct rdata data = rdata_of(&record);
        if (record.type == TYPE_NSEC3 && owner.labels > 0 &&
            name_within(name, name_parent(owner))) {
            struct nsec3 nsec3 = nsec3_of(&data);
            if (types_have(nsec3.types, TYPE_AAAA) &&
                (nsec3_may_answer_for(&nsec3, owner, name, &work) ||
                 !hashes_own_names(denial, owner)))
                return false;
            has_proof = true;
        } else if (record.type == TYPE_NSEC &&
                   (name_equal(owner, name) ||
                    (name_is_wildcard(owner) && name_below(name, name_parent(owner))))) {
            if (types_have(nsec_types(&data), TYPE_AAAA))
                return false;
            has_proof = true;
        }
    }
    return has_proof;
}

static bool is_whole_reverse_name(struct name name)
{
    return name.labels == NIBBLES + 2 && name.size == 2 * NIBBLES + IP6_ARPA.size &&
           name_within(name, IP6_ARPA);
}

bool dns64_may_own(struct name name)
{
    return name_within(name, IPV4ONLY_ARPA) || is_whole_reverse_name(name);
}

/* RFC 3596 2.5. */
static bool read_reverse_name(struct name name, struct ip_address *ip)
{
    *ip = (struct ip_address){0};
    for (size_t i = 0; i < NIBBLES; i++) {
        uint8_t digit = name.wire[2 * i + 1];
        bool is_decimal = digit >= '0' && digit <= '9';
        if (!is_decimal && (digit < 'a' || digit > 'f'))
            return false;
        ip->bytes[15 - i / 2] |= (is_decimal ? digit - '0' : digit - 'a' + 10) << 4 * (i % 2);
    }
    return true;
}

/* RFC 6147 5.3.1, its second way; and RFC 8880 7.2.1. */
static enum dns64_answer answer_reverse(struct dns64_view view, struct reply_draft *draft)
{
    struct ip_address ip;
    const struct prefix *best = NULL;
    if (!read_reverse_name(name_of(&draft->name), &ip))
        return DNS64_NOT_OURS;
    for (const struct dns64_prefix *prefix; (prefix = next_prefix(&view));)
        if (prefix_holds(&prefix->prefix, &ip) && (!best || prefix->prefix.length > best->length))
            best = &prefix->prefix;
    if (!best)
        return DNS64_NOT_OURS;
    uint8_t ipv4[4];
    for (size_t i = 0; i < 4; i++)
        ipv4[i] = ip.bytes[place_of(best, i)];
    for (size_t i = 0; i < COUNT_OF(well_known_addresses); i++) {
        if (memcmp(ipv4, well_known_addresses[i], sizeof ipv4) == 0) {
            reply_draft_add_data(draft, TYPE_PTR, DNS64_DEFAULT_TTL,
                                 (struct bytes){IPV4ONLY_ARPA.wire, IPV4ONLY_ARPA.size});
            return DNS64_ANSWERED;
        }
    }
    char text[sizeof "255.255.255.255.in-addr.arpa"];
    struct name_buf target;
    snprintf(text, sizeof text, "%u.%u.%u.%u.in-addr.arpa", ipv4[3], ipv4[2], ipv4[1], ipv4[0]);
    name_from_text(&target, text);
    reply_draft_add_alias(draft, DNS64_DEFAULT_TTL, name_of(&target));
    return DNS64_ALIASED;
}

enum dns64_answer dns64_answer_own(struct dns64_view view, struct reply_draft *draft, uint16_t type)
{
    struct name name = name_of(&draft->name);
    if (type == TYPE_PTR && is_whole_reverse_name(name))
        return answer_reverse(view, draft);
    /* RFC 8880 7.1. The DS is the parent's. */
    if (name_below(name, IPV4ONLY_ARPA))
        return DNS64_NO_SUCH_NAME;
    if (!name_equal(name, IPV4ONLY_ARPA) || type == TYPE_DS)
        return DNS64_NOT_OURS;
    for (size_t i = 0; i < COUNT_OF(well_known_addresses); i++) {
        const uint8_t *ipv4 = well_known_addresses[i];
        if (type == TYPE_A)
            reply_draft_add_data(draft, TYPE_A, DNS64_DEFAULT_TTL, (struct bytes){ipv4, 4});
        if (type == TYPE_AAAA)
            synthesize(view, draft, ipv4, DNS64_DEFAULT_TTL, false);
    }
    return DNS64_ANSWERED;
}
