#include "control/config/rewrite.h"

#include <stdlib.h>

#include "control/config/discovery.h"
#include "control/config/groups.h"
#include "control/config/options.h"
#include "control/rewrite/lists/zone_fields.h"
#include "dataplane/rules/rule_builder.h"
#include "validator/base/util.h"

enum {
    LOCAL_TTL = 3600,
    MAX_LOCAL_RECORDS = 1000000,
};

struct local_record {
    struct name_buf owner;
    size_t size;
    uint8_t wire[]; /* as struct rule holds it */
};

static bool keep_record(struct local_records *records, struct name owner,
                        const struct zone_head *head, struct bytes data)
{
    if (records->count == records->capacity) {
        size_t capacity = MAX(2 * records->capacity, (size_t)16);
        void *items = reallocarray(records->items, capacity, sizeof(struct local_record *));
        if (!items)
            return false;
        records->items = items;
        records->capacity = capacity;
    }
    size_t size = DNS_RECORD_FIXED_SIZE + data.size;
    struct local_record *record = malloc(sizeof *record + size);
    if (!record)
        return false;
    name_store(&record->owner, owner);
    record->size = size;
    store32(record->wire, (uint32_t)head->type << 16 | CLASS_IN);
    store32(record->wire + 4, head->has_ttl ? head->ttl : LOCAL_TTL);
    store16(record->wire + 8, (uint16_t)data.size);
    memcpy(record->wire + DNS_RECORD_FIXED_SIZE, data.data, data.size);
    records->items[records->count++] = record;
    return true;
}

static bool is_data_type(unsigned type)
{
    return type != 0 && type != TYPE_OPT && (type < TYPE_NXNAME || type > TYPE_ANY);
}

/* This and the next return the cause of a failure, or NULL. */
static const char *cut_comment(struct text *line)
{
    bool is_quoted = false;
    for (const char *at = line->at; at < line->end; at++) {
        if (*at == ';' && !is_quoted) {
            line->end = at;
            return at == line->at || is_blank(at[-1]) ? NULL : "a ';' in its data needs quotes";
        }
        is_quoted ^= *at == '"';
        at += *at == '\\' && at[1];
    }
    return is_quoted ? "a quote is not closed" : NULL;
}

static const char *add_record(struct local_records *records, struct text line)
{
    struct name_buf owner;
    struct zone_head head;
    if (!zone_name_parse(&owner, zone_field(&line), NAME_ROOT))
        return "its name is malformed";
    if (!zone_head_take(&head, &line) || head.ttl > INT32_MAX)
        return "its TTL or type is malformed";
    if (head.other_class)
        return "its class is not IN";
    if (!is_data_type(head.type) || head.type == TYPE_DNAME || head.type == TYPE_RRSIG)
        return "local data cannot hold that type";
    uint8_t buffer[UINT16_MAX];
    struct bytes data = zone_data_parse(buffer, head.type, line, NAME_ROOT);
    if (data.size == 0)
        return "its data is malformed, incomplete or out of range";
    return keep_record(records, name_of(&owner), &head, data) ? NULL : "out of memory";
}

bool parse_local_data(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    struct local_records *records = field;
    if (records->count == MAX_LOCAL_RECORDS)
        return fail(error, "too many; give at most %d", MAX_LOCAL_RECORDS);
    for (const char *at = text; *at && *at != '"'; at++)
        if ((uint8_t)*at > '~')
            return fail(error, "'%s' has a name that is not ASCII; write its xn-- form", text);
    struct text line = {text, text + strlen(text)};
    const char *cause = cut_comment(&line) ?: add_record(records, line);
    return !cause || fail(error,
                          "'%s' is not a record (%s); write it as in 'router.example. A "
                          "192.0.2.1'",
                          text, cause);
}

static struct rule rule_of(const struct local_record *record)
{
    struct name owner = name_of(&record->owner);
    bool is_wildcard = name_is_wildcard(owner);
    return (struct rule){
        .trigger = is_wildcard ? TRIGGER_WILDCARD : TRIGGER_NAME,
        .name = is_wildcard ? name_parent(owner) : owner,
        .action = ACTION_DATA,
        .records = {record->wire, record->size},
    };
}

/* The table may have given the record another's TTL. */
static bool table_holds(const struct rule_table *table, const struct local_record *record)
{
    struct rule_key key;
    struct rule rule;
    rule_key_init(&key, name_of(&record->owner));
    if (!rule_table_match_name(table, &key, &rule))
        return false;
    for (size_t at = 0, size; at < rule.records.size; at += size) {
        const uint8_t *held = rule.records.data + at;
        size = DNS_RECORD_FIXED_SIZE + (size_t)load16(held + 8);
        if (size == record->size && load16(held) == load16(record->wire) &&
            memcmp(held + 8, record->wire + 8, size - 8) == 0)
            return true;
    }
    return false;
}

static bool check_none_lost(const struct rule_table *table, const struct local_records *records,
                            struct error *error)
{
    char text[NAME_TEXT_SIZE];
    for (size_t i = 0; i < records->count; i++)
        if (!table_holds(table, records->items[i]))
            return fail(error,
                        "local-data: the records of %s cannot stand together; a CNAME must be "
                        "alone, and a name may have %d bytes of records",
                        name_to_text(name_of(&records->items[i]->owner), text), RULE_RECORDS_MAX);
    return true;
}

static void empty(struct local_records *records)
{
    for (size_t i = 0; i < records->count; i++)
        free(records->items[i]);
    free(records->items);
    *records = (struct local_records){0};
}

bool rewrite_settle(struct settings *settings, struct local_records *records, struct error *error)
{
    static uint32_t serial;
    settings->serial = ++serial;
    if (records->count == 0 && settings->encrypted.ddr_name.size == 0)
        return true;
    struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    if (!builder)
        return fail(error, "out of memory");
    for (size_t i = 0; i < records->count; i++) {
        struct rule rule = rule_of(records->items[i]);
        rule_builder_add(builder, &rule);
    }
    discovery_add_records(builder, &settings->encrypted);
    settings->local_data = rule_builder_finish(builder, NULL, error);
    bool sound = settings->local_data && check_none_lost(settings->local_data, records, error);
    empty(records);
    return sound;
}

void rewrite_free(struct settings *settings, struct local_records *records)
{
    empty(records);
    rule_table_free(settings->local_data);
    free(settings->dns64);
}

/* RFC 6052 2.2. */
static bool read_dns64_prefix(struct prefix *prefix, const char *text, struct error *error)
{
    if (!prefix_parse(prefix, text) || ip_is_v4(&prefix->ip))
        return fail(error, "'%s' is not an IPv6 prefix; write it as in 64:ff9b::/96", text);
    unsigned length = prefix->length;
    if (length != 96 && (length < 32 || length > 64 || length % 8 != 0))
        return fail(error,
                    "'%s' has a length that cannot hold an IPv4 address; take /32, /40, "
                    "/48, /56, /64 or /96",
                    text);
    struct prefix network = prefix_network(prefix);
    if (!ip_equal(&network.ip, &prefix->ip))
        return fail(error, "'%s' has bits set past its length; clear them", text);
    return prefix->ip.bytes[8] == 0 ||
           fail(error, "'%s' has bits 64 to 71 set, which RFC 6052 reserves; clear them", text);
}

static bool add_exclusion(struct dns64_prefix *entry, const char *text, struct error *error)
{
    struct prefix prefix;
    if (!prefix_parse(&prefix, text))
        return fail(error, "'%s' is not a prefix; write 10.0.0.0/8 or 2001:db8::/32", text);
    if (ip_is_v4(&prefix.ip) && strchr(text, ':')) /* of AAAA records, and excluded anyway */
        return true;
    if (entry->exclusion_count == MAX_DNS64_EXCLUSIONS)
        return fail(error, "too many exclusions; give at most %d", MAX_DNS64_EXCLUSIONS);
    entry->exclusions[entry->exclusion_count++] = prefix;
    return true;
}

bool parse_dns64(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    struct settings *settings = field;
    struct dns64 *dns64 = settings->dns64 = settings->dns64 ?: calloc(1, sizeof *dns64);
    if (!dns64)
        return fail(error, "out of memory");
    if (dns64->count == MAX_DNS64_PREFIXES)
        return fail(error, "too many; give at most %d", MAX_DNS64_PREFIXES);
    struct dns64_prefix *entry = &dns64->prefixes[dns64->count++];
    struct value_option option;
    bool sound = read_dns64_prefix(&entry->prefix, options_subject(text, "prefix", &option), error);
    while (sound && options_next(&text, "prefix", &option)) {
        if (option_is(&option, "group"))
            sound =
                groups_add_to_audience(&settings->groups, option.value, &entry->audience, error);
        else if (option_is(&option, "exclude"))
            sound = add_exclusion(entry, option.value, error);
        else
            sound = fail(error, "DNS64 has no option '%s'; write group=NAME or exclude=CIDR",
                         option.key);
    }
    return sound;
}
