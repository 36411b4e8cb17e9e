#include "control/json/to_json.h"

#include <ldns/ldns.h>
#include <time.h>

#include "validator/base/util.h"
#include "validator/wire/dns.h"

json_t *json_name(struct name name)
{
    char text[NAME_TEXT_SIZE];
    return json_string(name_to_text(name, text));
}

void json_set_number(json_t *object, const char *key, uint64_t value)
{
    json_object_set_new(object, key, json_integer((json_int_t)value));
}

void json_set_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, json_string(text));
}

uint16_t type_named(const struct trust_policy *trust_policy, const char *text)
{
    if (strcasecmp(text, "DS2") == 0)
        return trust_policy->ds2_type;
    if (strncasecmp(text, "TYPE", 4) != 0)
        return (uint16_t)ldns_get_rr_type_by_name(text);
    /* ldns would take any tail, and wrap a large number. */
    const char *digits = text + 4;
    unsigned long number = digits[strspn(digits, "0123456789")] ? 0 : strtoul(digits, NULL, 10);
    return number <= UINT16_MAX ? (uint16_t)number : 0;
}

/* Frees the text. */
static json_t *json_taking(char *text)
{
    if (!text)
        return json_string("?");
    size_t size = strlen(text);
    while (size > 0 && text[size - 1] == ' ')
        size--;
    if (size > RDATA_TEXT_SHOWN) {
        size = RDATA_TEXT_SHOWN;
        memset(text + size - 3, '.', 3);
    }
    for (size_t i = 0; i < size; i++)
        if (text[i] < ' ' || text[i] > '~')
            text[i] = '?';
    json_t *string = json_stringn(text, size);
    free(text);
    return string;
}

uint16_t question_type_named(const struct trust_policy *trust_policy, const char *text)
{
    uint16_t type = type_named(trust_policy, text);
    return type == TYPE_OPT || (type >= TYPE_NXNAME && type < TYPE_ANY) ? 0 : type;
}

json_t *json_rr_type(const struct trust_policy *trust_policy, uint16_t type)
{
    if (type && type == trust_policy->ds2_type)
        return json_string("DS2");
    return json_taking(ldns_rr_type2str(type));
}

json_t *json_rcode(unsigned rcode)
{
    return json_taking(ldns_pkt_rcode2str(rcode));
}

json_t *json_algorithm(uint8_t number)
{
    const struct algorithm *algorithm = algorithm_find(number);
    return algorithm ? json_string(algorithm->mnemonic) : json_sprintf("algorithm %u", number);
}

json_t *json_time(uint32_t time, uint64_t now)
{
    time_t whole = (time_t)now + (int32_t)(time - (uint32_t)now);
    struct tm parts;
    char text[32];
    strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&whole, &parts));
    return json_string(text);
}

/* Only types with plain fields go through ldns: these bytes are anybody's. */
static bool has_plain_fields(uint16_t type)
{
    static const uint16_t plain[] = {
        TYPE_A,     TYPE_NS,     TYPE_CNAME, TYPE_SOA,           TYPE_PTR,          TYPE_MX,
        TYPE_TXT,   TYPE_AAAA,   TYPE_SRV,   TYPE_NAPTR,         TYPE_DNAME,        TYPE_DS,
        TYPE_RRSIG, TYPE_DNSKEY, TYPE_NSEC,  LDNS_RR_TYPE_SSHFP, LDNS_RR_TYPE_TLSA, TYPE_NSEC3,
    };
    for (size_t i = 0; i < COUNT_OF(plain); i++)
        if (plain[i] == type)
            return true;
    return false;
}

static bool print_fields(ldns_buffer *text, uint16_t type, const struct rdata *rdata)
{
    uint8_t wire[2 + UINT16_MAX];
    size_t at = 0;
    store16(wire, rdata->size);
    memcpy(wire + 2, rdata->bytes, rdata->size);
    ldns_rr *record = ldns_rr_new();
    if (!record)
        return false;
    ldns_rr_set_type(record, type);
    bool good = ldns_wire2rdf(record, wire, 2UL + rdata->size, &at) == LDNS_STATUS_OK &&
                at == 2UL + rdata->size && ldns_rr_rd_count(record) > 0;
    for (size_t i = 0;
         good && i < ldns_rr_rd_count(record) && ldns_buffer_position(text) <= RDATA_TEXT_SHOWN;
         i++) {
        if (i > 0 && *ldns_buffer_at(text, ldns_buffer_position(text) - 1) != ' ')
            ldns_buffer_printf(text, " ");
        good = ldns_rdf2buffer_str(text, ldns_rr_rdf(record, i)) == LDNS_STATUS_OK &&
               ldns_buffer_position(text) > 0;
    }
    ldns_rr_free(record);
    return good;
}

json_t *json_rdata(uint16_t type, const struct rdata *rdata)
{
    ldns_buffer *text = ldns_buffer_new(2UL * RDATA_TEXT_SHOWN);
    if (!text)
        return NULL;
    if (!has_plain_fields(type) || !print_fields(text, type, rdata)) {
        ldns_buffer_clear(text);
        ldns_buffer_printf(text, "\\# %u ", rdata->size);
        for (size_t i = 0; i < MIN(rdata->size, RDATA_TEXT_SHOWN / 2); i++)
            ldns_buffer_printf(text, "%02x", rdata->bytes[i]);
    }
    char *copy = strndup((const char *)ldns_buffer_begin(text), ldns_buffer_position(text));
    ldns_buffer_free(text);
    return json_taking(copy);
}

json_t *json_verdict(struct verdict verdict)
{
    static const char *const states[] = {
        [SECURITY_UNCHECKED] = "unchecked", [SECURITY_SECURE] = "secure",
        [SECURITY_INSECURE] = "insecure",   [SECURITY_INDETERMINATE] = "indeterminate",
        [SECURITY_BOGUS] = "bogus",
    };
    char name[REASON_NAME_SIZE];
    json_t *object =
        json_pack("{ss ss ss}", "security", states[reason_security(verdict.reason)], "reason",
                  reason_name(verdict.reason, name), "why", reason_table[verdict.reason].sentence);
    if (verdict.zone.wire)
        json_object_set_new(object, "zone", json_name(verdict.zone));
    if (verdict.has_key)
        json_set_number(object, "key_tag", verdict.key_tag);
    return object;
}

json_t *json_signers(const struct trust_link *trust)
{
    json_t *names = json_array();
    struct cursor signers = trust_link_signers(trust);
    for (struct name signer; trust->key_count > 0 && trust_link_next_signer(&signers, &signer);)
        json_array_append_new(names, json_name(signer));
    return names;
}
