#include "control/rewrite/lists/zone_fields.h"

#include <ldns/ldns.h>

#include "control/rewrite/lists/host_name.h"
#include "validator/wire/dns.h"

struct text zone_field(struct text *rest)
{
    struct text field = text_word(rest);
    if (!text_has(field, '\\'))
        return field;
    for (field.end = field.at; field.end < rest->end && !is_blank(*field.end); field.end++)
        field.end += *field.end == '\\' && field.end + 1 < rest->end;
    rest->at = field.end;
    return field;
}

static bool append(struct name_buf *name, struct name suffix)
{
    if (!suffix.wire || name->size - 1 + suffix.size > NAME_MAX_SIZE)
        return false;
    memmove(name->wire + name->size - 1, suffix.wire, suffix.size);
    name->size += suffix.size - 1;
    name->labels += suffix.labels;
    return true;
}

bool zone_plain_name_take(struct name_buf *name, struct text *rest, struct name origin)
{
    const char *end = plain_name_read(name, *rest, true);
    if (!end || (end < rest->end && !is_blank(*end)) || (end[-1] != '.' && !append(name, origin)))
        return false;
    rest->at = end;
    return true;
}

static bool is_absolute(struct text field)
{
    if (field.end[-1] != '.')
        return false;
    const char *at = field.end - 1;
    while (at > field.at && at[-1] == '\\')
        at--;
    return (field.end - 1 - at) % 2 == 0;
}

/* A zone's name may hold any byte, but these are the marks of a URL or another format's line. */
static bool has_stray_character(struct text field)
{
    for (const char *c = field.at; c < field.end; c++) {
        if (*c == '\\')
            c++;
        else if ((uint8_t)*c < ' ' || is_one_of(*c, "\":<>|^,"))
            return true;
    }
    return false;
}

bool zone_name_parse(struct name_buf *name, struct text field, struct name origin)
{
    if (text_is_empty(field))
        return false;
    if (text_is(field, ".") || text_is(field, "@")) {
        name_store(name, NAME_ROOT);
        return *field.at == '.' || append(name, origin);
    }
    struct text rest = field;
    if (zone_plain_name_take(name, &rest, origin))
        return true;
    char string[NAME_TEXT_SIZE];
    bool copied = text_is_ascii(field) ? text_to_string(field, string, sizeof string)
                                       : idna_to_ascii(field, string);
    return copied && !has_stray_character(field) && name_from_text(name, string) &&
           (is_absolute(field) || append(name, origin));
}

bool zone_ttl_parse(uint32_t *ttl, struct text field)
{
    static const char units[] = "smhdw";
    static const uint32_t seconds[] = {1, 60, 3600, 86400, 604800};
    uint64_t total = 0;
    do {
        const char *start = field.at;
        uint64_t number = 0;
        while (!text_is_empty(field) && is_digit(*field.at) && number <= UINT32_MAX)
            number = number * 10 + (uint64_t)(*field.at++ - '0');
        if (field.at == start)
            return false;
        const char *unit = text_is_empty(field) ? units
                                                : memchr(units, ascii_lower((uint8_t)*field.at++),
                                                         COUNT_OF(seconds));
        if (!unit || (total += number * seconds[unit - units]) > UINT32_MAX)
            return false;
    } while (!text_is_empty(field));
    *ttl = (uint32_t)total;
    return true;
}

static uint16_t parse_type(struct text field)
{
    if (text_is(field, "cname"))
        return TYPE_CNAME;
    if (text_is(field, "a"))
        return TYPE_A;
    char string[16];
    uint64_t number;
    if (!text_to_string(field, string, sizeof string))
        return 0;
    if (text_starts(field, "type"))
        return parse_decimal(string + strlen("type"), UINT16_MAX, &number) ? (uint16_t)number : 0;
    return (uint16_t)ldns_get_rr_type_by_name(string);
}

bool zone_head_take(struct zone_head *head, struct text *rest)
{
    *head = (struct zone_head){0};
    for (bool has_class = false;;) {
        struct text field = text_word(rest);
        if (text_is_empty(field))
            return false;
        if (is_digit(*field.at)) {
            if (head->has_ttl || !zone_ttl_parse(&head->ttl, field))
                return false;
            head->has_ttl = true;
        } else if (!has_class && (text_is(field, "in") || text_is(field, "class1"))) {
            has_class = true;
        } else if (!has_class &&
                   (text_is(field, "ch") || text_is(field, "hs") || text_starts(field, "class"))) {
            has_class = head->other_class = true;
        } else {
            head->type = parse_type(field);
            return head->type != 0;
        }
    }
}

static size_t flatten(uint8_t out[UINT16_MAX], const ldns_rr *rr)
{
    size_t size = 0;
    for (size_t i = 0; i < ldns_rr_rd_count(rr); i++) {
        const ldns_rdf *field = ldns_rr_rdf(rr, i);
        if (ldns_rdf_size(field) > UINT16_MAX - size)
            return 0;
        if (ldns_rdf_size(field))
            memcpy(out + size, ldns_rdf_data(field), ldns_rdf_size(field));
        size += ldns_rdf_size(field);
    }
    return size;
}

/* ldns wraps a number that is too large. This checks those that stand before any free text. */
static bool numbers_fit(const ldns_rr *rr, struct text data)
{
    if (text_starts(data, "\\#"))
        return true;
    for (size_t i = 0; i < ldns_rr_rd_count(rr); i++) {
        ldns_rdf_type kind = ldns_rdf_get_type(ldns_rr_rdf(rr, i));
        struct text field = zone_field(&data);
        if (kind == LDNS_RDF_TYPE_DNAME)
            continue;
        if (kind != LDNS_RDF_TYPE_INT8 && kind != LDNS_RDF_TYPE_INT16 &&
            kind != LDNS_RDF_TYPE_INT32)
            break;
        char digits[sizeof "4294967295"];
        uint64_t most = (UINT64_C(1) << 8 * ldns_rdf_size(ldns_rr_rdf(rr, i))) - 1;
        if (!text_to_string(field, digits, sizeof digits) ||
            !parse_decimal(digits, most, &(uint64_t){0}))
            return false;
    }
    return true;
}

static size_t parse_with_ldns(uint8_t out[UINT16_MAX], uint16_t type, struct text text,
                              struct name origin)
{
    char *record;
    if (!origin.wire || text_has(text, '\0') ||
        asprintf(&record, ". 0 IN TYPE%u %.*s", type, (int)text_size(text), text.at) < 0)
        return 0;
    ldns_rdf *suffix = ldns_dname_new_frm_data(origin.size, origin.wire);
    ldns_rr *rr = NULL;
    size_t size = 0;
    if (suffix && ldns_rr_new_frm_str(&rr, record, 0, suffix, NULL) == LDNS_STATUS_OK) {
        size = numbers_fit(rr, text) ? flatten(out, rr) : 0;
        ldns_rr_free(rr);
    }
    ldns_rdf_deep_free(suffix);
    free(record);
    return size;
}

static size_t parse_address(uint8_t *out, uint16_t type, struct text text)
{
    struct ip_address ip;
    if (!ip_from_text(&ip, text) || text_has(text, ':') != (type == TYPE_AAAA))
        return 0;
    size_t size = type == TYPE_A ? 4 : sizeof ip;
    memcpy(out, ip.bytes + sizeof ip - size, size);
    return size;
}

static size_t parse_target(uint8_t *out, struct text text, struct name origin)
{
    struct name_buf target;
    if (!zone_name_parse(&target, zone_field(&text), origin) || !text_is_empty(text))
        return 0;
    memmove(out, target.wire, target.size);
    return target.size;
}

struct bytes zone_data_parse(uint8_t out[UINT16_MAX], uint16_t type, struct text text,
                             struct name origin)
{
    text = text_trim(text);
    bool generic = text_starts(text, "\\# ") || text_starts(text, "\\#\t"); /* RFC 3597 5 */
    if (type == TYPE_CNAME && !generic)
        return (struct bytes){out, parse_target(out, text, origin)};
    if ((type == TYPE_A || type == TYPE_AAAA) && !generic)
        return (struct bytes){out, parse_address(out, type, text)};
    return (struct bytes){out, parse_with_ldns(out, type, text, origin)};
}
