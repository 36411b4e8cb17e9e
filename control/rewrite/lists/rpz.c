#include "control/rewrite/lists/rpz.h"

#include "control/rewrite/lists/text.h"

enum {
    TYPE_NSEC3PARAM = 51,
    FIRST_META_TYPE = 128, /* up to TYPE_ANY: RFC 6895 3.1 */
    SOA_NUMBERS_SIZE = 20,
    IPV6_WORDS = 8,
};

static enum rpz_meaning skip(struct rpz_result *result, enum list_skip why)
{
    result->why = why;
    return RPZ_SKIPPED;
}

static struct text first_label(struct name name)
{
    const char *label = (const char *)name.wire + 1;
    return (struct text){label, label + name.wire[0]};
}

static bool parse_number(struct text label, unsigned base, unsigned max, unsigned *value)
{
    *value = 0;
    if (text_size(label) > 4)
        return false;
    for (const char *c = label.at; c < label.end; c++) {
        if (!is_digit(*c) && (base != 16 || *c < 'a' || *c > 'f'))
            return false;
        *value = *value * base + (unsigned)(is_digit(*c) ? *c - '0' : *c - 'a' + 10);
    }
    return *value <= max;
}

/* In both, the least significant part comes first, and the last label is not a part. */
static bool parse_ipv4(struct ip_address *ip, struct name name)
{
    uint8_t bytes[4];
    if (name.labels != sizeof bytes + 1)
        return false;
    for (unsigned value; name.labels > 1; name = name_parent(name)) {
        if (!parse_number(first_label(name), 10, UINT8_MAX, &value))
            return false;
        bytes[name.labels - 2] = (uint8_t)value;
    }
    *ip = ip_from_v4(bytes);
    return true;
}

static bool parse_ipv6(struct ip_address *ip, struct name name)
{
    size_t left = IPV6_WORDS;
    bool shortened = false;
    *ip = (struct ip_address){0};
    if (name.labels > IPV6_WORDS + 1)
        return false;
    for (unsigned value; name.labels > 1; name = name_parent(name)) {
        if (!shortened && text_is(first_label(name), "zz")) {
            shortened = true;
            left = name.labels - 2U;
        } else if (parse_number(first_label(name), 16, UINT16_MAX, &value)) {
            store16(ip->bytes + 2 * --left, (uint16_t)value);
        } else {
            return false;
        }
    }
    return left == 0;
}

/* Section 4.1.1. Bits beyond the length are a mistake that could cover far more than was meant. */
static bool parse_prefix(struct prefix *prefix, struct name name)
{
    unsigned length;
    if (name.labels < 3 || !parse_number(first_label(name), 10, 128, &length) || length == 0)
        return false;
    if (parse_ipv4(&prefix->ip, name_parent(name)))
        length += IPV4_PREFIX_BASE;
    else if (!parse_ipv6(&prefix->ip, name_parent(name)))
        return false;
    prefix->length = (uint8_t)length;
    struct prefix network = prefix_network(prefix);
    return length <= 128 && network.length == length && ip_equal(&network.ip, &prefix->ip);
}

static enum rpz_meaning read_trigger(struct rpz_result *result, struct text last_label)
{
    struct rule *rule = &result->rule;
    struct name name = name_of(&result->name);
    if (text_starts(last_label, "rpz-")) {
        if (text_is(last_label, "rpz-nsdname") || text_is(last_label, "rpz-nsip"))
            return skip(result, SKIP_NAME_SERVER);
        if (!text_is(last_label, "rpz-ip") && !text_is(last_label, "rpz-client-ip"))
            return skip(result, SKIP_UNSUPPORTED);
        rule->trigger = text_is(last_label, "rpz-ip") ? TRIGGER_ANSWER : TRIGGER_CLIENT;
        rule->name = NAME_ROOT;
        return parse_prefix(&rule->prefix, name) ? RPZ_RULE : skip(result, SKIP_MALFORMED);
    }
    rule->trigger = name_is_wildcard(name) ? TRIGGER_WILDCARD : TRIGGER_NAME;
    rule->name = name_is_wildcard(name) ? name_parent(name) : name;
    return RPZ_RULE;
}

static bool strings_are_whole(struct bytes data)
{
    struct cursor cursor = cursor_over(data.data, data.size);
    do
        cursor_take(&cursor, cursor_u8(&cursor));
    while (cursor_left(&cursor));
    return !cursor.failed;
}

/* Copies the data with its names in lower case. False if it does not fit its type. */
static bool copy_data(uint8_t *out, uint16_t type, struct bytes data)
{
    struct cursor cursor = cursor_over(data.data, data.size);
    if (type == TYPE_CNAME) {
        struct name_buf target;
        if (!name_read_whole(&cursor, &target, out) || cursor_left(&cursor))
            return false;
        memcpy(out, target.wire, target.size);
        return true;
    }
    if (type == TYPE_A || type == TYPE_AAAA || type == TYPE_TXT) {
        memcpy(out, data.data, data.size);
        return type == TYPE_TXT ? strings_are_whole(data) : data.size == (type == TYPE_A ? 4 : 16);
    }
    struct arena arena = {0};
    const struct rdata *rdata = rdata_unpack(&arena, type, &cursor);
    bool whole = rdata && bytes_equal((struct bytes){rdata->bytes, rdata->size}, data);
    if (whole)
        memcpy(out, rdata->canonical, rdata->size);
    arena_free(&arena);
    return whole;
}

static bool store_record(struct rpz_result *result, const struct rpz_record *record)
{
    if (record->data.size == 0 || record->data.size > UINT16_MAX)
        return false;
    store16(result->record, record->type);
    store16(result->record + 2, CLASS_IN);
    store32(result->record + 4, record->ttl > INT32_MAX ? 0 : record->ttl); /* RFC 2181 8 */
    store16(result->record + 8, (uint16_t)record->data.size);
    result->rule.action = ACTION_DATA;
    result->rule.records =
        (struct bytes){result->record, DNS_RECORD_FIXED_SIZE + record->data.size};
    return copy_data(result->record + DNS_RECORD_FIXED_SIZE, record->type, record->data);
}

/* Section 10: before rpz-passthru, a pass was a CNAME to the trigger itself. */
static bool is_trigger_itself(const struct rpz_result *result, struct name target,
                              struct text last_label)
{
    if (result->rule.trigger == TRIGGER_NAME)
        return name_equal(target, result->rule.name);
    size_t size = result->name.size - text_size(last_label) - 1;
    return result->rule.trigger != TRIGGER_WILDCARD && target.size == size &&
           memcmp(target.wire, result->name.wire, size - 1) == 0;
}

static enum rpz_meaning read_cname_action(struct rpz_result *result, struct text last_label)
{
    struct name target = name_over(result->record + DNS_RECORD_FIXED_SIZE);
    struct text word = target.labels == 1 ? first_label(target) : text_of_string("");
    enum action *action = &result->rule.action;
    if (text_is(word, "*"))
        *action = ACTION_NODATA;
    else if (text_is(word, "rpz-passthru") || is_trigger_itself(result, target, last_label))
        *action = ACTION_PASS;
    else if (text_is(word, "rpz-drop"))
        *action = ACTION_DROP;
    else if (text_is(word, "rpz-tcp-only"))
        *action = ACTION_TCP_ONLY;
    else if (text_starts(first_label(name_suffix(target, 1)), "rpz-"))
        return skip(result, SKIP_UNSUPPORTED); /* kept for future actions */
    else
        return RPZ_RULE;
    result->rule.records = (struct bytes){0};
    return RPZ_RULE;
}

static enum rpz_meaning read_action(struct rpz_result *result, const struct rpz_record *record,
                                    struct text last_label)
{
    uint16_t type = record->type;
    if (type == TYPE_CNAME && record->data.size == 1 && record->data.data[0] == 0) {
        result->rule.action = ACTION_NXDOMAIN;
        return RPZ_RULE;
    }
    if (type == TYPE_NS || type == TYPE_SOA || type == TYPE_DNAME)
        return skip(result, SKIP_UNSUPPORTED);
    if (type == 0 || type == TYPE_OPT || (type >= FIRST_META_TYPE && type <= TYPE_ANY) ||
        !store_record(result, record))
        return skip(result, SKIP_MALFORMED);
    return type == TYPE_CNAME ? read_cname_action(result, last_label) : RPZ_RULE;
}

static enum rpz_meaning read_apex(struct rpz_result *result, const struct rpz_record *record)
{
    if (record->type != TYPE_SOA)
        return RPZ_NOTHING;
    if (!store_record(result, record))
        return skip(result, SKIP_MALFORMED);
    result->serial = load32(record->data.data + record->data.size - SOA_NUMBERS_SIZE);
    return RPZ_SOA;
}

static bool is_dnssec(uint16_t type)
{
    return type == TYPE_RRSIG || type == TYPE_NSEC || type == TYPE_NSEC3 || type == TYPE_DS ||
           type == TYPE_DNSKEY || type == TYPE_NSEC3PARAM;
}

enum rpz_meaning rpz_interpret(struct rpz_result *result, struct name origin,
                               const struct rpz_record *record)
{
    struct name owner = record->owner, last = owner, suffix = owner;
    while (suffix.labels > origin.labels) {
        last = suffix;
        suffix = name_parent(suffix);
    }
    result->rule = (struct rule){0};
    if (!name_equal(suffix, origin))
        return skip(result, SKIP_OUT_OF_ZONE);
    if (owner.labels == origin.labels)
        return read_apex(result, record);
    if (is_dnssec(record->type))
        return RPZ_NOTHING;

    struct name_buf *name = &result->name;
    name->size = (uint8_t)(owner.size - origin.size + 1);
    name->labels = (uint8_t)(owner.labels - origin.labels);
    memmove(name->wire, owner.wire, name->size);
    name->wire[name->size - 1] = 0;
    enum rpz_meaning meaning = read_trigger(result, first_label(last));
    return meaning == RPZ_RULE ? read_action(result, record, first_label(last)) : meaning;
}
