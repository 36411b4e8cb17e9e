#include "control/config/anchor_file/record.h"

#include <ctype.h>
#include <ldns/ldns.h>
#include <openssl/crypto.h>

#include "validator/chain/entry_keys.h"
#include "validator/crypto/openssl.h"
#include "validator/crypto/support.h"
#include "validator/wire/dns.h"

enum {
    FIXED_SIZE = 4, /* both types start with fields of 16, 8 and 8 bits */
};

const char *const key_state_names[KEY_STATE_COUNT] = {
    "static", "pending", "valid", "missing", "revoked", "removed",
};

bool zone_from_text(struct name_buf *zone, const char *text)
{
    for (const char *at = text; *at; at++) {
        if (*at == '\\' && at[1])
            at++;
        else if (!isalnum((unsigned char)*at) && !strchr("-_./", *at))
            return false;
    }
    /* RFC 2317 names hold a slash, but no label of theirs ends in one, as a path's would. */
    return *text != '-' && !strstr(text, "/.") && name_from_text(zone, text);
}

/* -1 if it is none. */
static long read_number(const char *text, long most, bool is_algorithm)
{
    const ldns_lookup_table *named =
        is_algorithm ? ldns_lookup_by_name(ldns_algorithms, text) : NULL;
    if (named)
        return named->id;
    char *end;
    long value = strtol(text, &end, 10);
    return isdigit((unsigned char)*text) && !*end && value <= most ? value : -1;
}

static const char *read_digest(struct key_record *record, const char *hex)
{
    size_t size;
    if (strlen(hex) % 2)
        return "the digest has an odd number of digits";
    if (!OPENSSL_hexstr2buf_ex(record->data + FIXED_SIZE, RECORD_MAX_SIZE - FIXED_SIZE, &size, hex,
                               '\0'))
        return "the digest is not hexadecimal, or is too long";
    record->size = (uint16_t)(FIXED_SIZE + size);
    return NULL;
}

static const char *read_key(struct key_record *record, const char *base64)
{
    ldns_rdf *key = NULL;
    bool sound = ldns_str2rdf_b64(&key, base64) == LDNS_STATUS_OK && key &&
                 ldns_rdf_size(key) > 0 && ldns_rdf_size(key) <= RECORD_MAX_SIZE - FIXED_SIZE;
    if (sound) {
        memcpy(record->data + FIXED_SIZE, ldns_rdf_data(key), ldns_rdf_size(key));
        record->size = (uint16_t)(FIXED_SIZE + ldns_rdf_size(key));
    }
    ldns_rdf_deep_free(key);
    return sound ? NULL : "the key is not base64, or is too long";
}

const char *record_parse(struct key_record *record, uint16_t type, const char *const numbers[3],
                         const char *data)
{
    char packed[RECORD_MAX_TEXT];
    size_t size = 0;
    for (; *data; data++) {
        if (size + 1 == sizeof packed)
            return "the record is too long";
        if (!isspace((unsigned char)*data))
            packed[size++] = *data;
    }
    packed[size] = '\0';
    if (size == 0)
        return "the record is incomplete";
    long first = read_number(numbers[0], UINT16_MAX, false);
    long second = read_number(numbers[1], UINT8_MAX, type == TYPE_DS);
    long third = read_number(numbers[2], UINT8_MAX, type == TYPE_DNSKEY);
    if (first < 0 || second < 0 || third < 0)
        return "a number is missing or out of range";
    *record = (struct key_record){
        .type = type,
        .data = {(uint8_t)(first >> 8), (uint8_t)first, (uint8_t)second, (uint8_t)third},
    };
    const char *problem = type == TYPE_DS ? read_digest(record, packed) : read_key(record, packed);
    return problem ?: record_check(record);
}

const char *record_check(const struct key_record *record)
{
    struct rdata rdata = record_rdata(record);
    if (record->type == TYPE_DS) {
        struct ds ds = ds_of(&rdata);
        enum digest digest = digest_of_ds_type(ds.digest_type);
        bool fits = digest == DIGEST_NONE || ds.digest.size == digest_size(digest);
        return fits ? NULL : "the digest has the wrong length for its type";
    }
    struct dnskey key = dnskey_of(&rdata);
    key.flags &= (uint16_t)~DNSKEY_REVOKE;
    if (!dnskey_signs_zone(key))
        return "the key's flags and protocol are not those of a zone key";
    const struct algorithm *algorithm = algorithm_find(key.algorithm);
    struct openssl_key *parsed = algorithm ? openssl_key_new(algorithm, key.material) : NULL;
    bool sound = !algorithm || parsed || !algorithm_works(algorithm); /* then nobody can tell */
    openssl_key_free(parsed);
    return sound ? NULL : "the key is not a valid one for its algorithm";
}

bool record_set(struct key_record *record, uint16_t type, const struct rdata *rdata)
{
    if (rdata->size <= FIXED_SIZE || rdata->size > RECORD_MAX_SIZE)
        return false;
    record->type = type;
    record->size = rdata->size;
    memcpy(record->data, rdata->canonical, rdata->size);
    return true;
}

struct rdata record_rdata(const struct key_record *record)
{
    return (struct rdata){.bytes = record->data, .canonical = record->data, .size = record->size};
}

uint16_t record_tag(const struct key_record *record)
{
    struct rdata rdata = record_rdata(record);
    return record->type == TYPE_DS ? ds_of(&rdata).key_tag : dnskey_tag(&rdata);
}

uint8_t record_algorithm(const struct key_record *record)
{
    struct rdata rdata = record_rdata(record);
    return record->type == TYPE_DS ? ds_of(&rdata).algorithm : dnskey_of(&rdata).algorithm;
}

bool record_has_flag(const struct key_record *record, uint16_t flag)
{
    return record->type == TYPE_DNSKEY && (load16(record->data) & flag);
}

bool record_is_usable(const struct key_record *record, const struct trust_policy *rules)
{
    struct rdata rdata = record_rdata(record);
    return record->type == TYPE_DS
               ? trust_policy_supports_ds(rules, ds_of(&rdata))
               : trust_policy_algorithm(rules, record_algorithm(record)) != NULL;
}

void record_unrevoke(struct key_record *dnskey)
{
    dnskey->data[1] &= (uint8_t)~DNSKEY_REVOKE;
}

bool record_equal(const struct key_record *a, const struct key_record *b)
{
    return a->type == b->type && a->size == b->size && memcmp(a->data, b->data, a->size) == 0;
}

static bool same_tag(const struct key_record *a, const struct key_record *b)
{
    return record_algorithm(a) == record_algorithm(b) && record_tag(a) == record_tag(b);
}

bool record_names(const struct key_record *record, struct name zone,
                  const struct key_record *dnskey)
{
    if (record->type == TYPE_DNSKEY)
        return record_equal(record, dnskey);
    struct rdata ds = record_rdata(record);
    struct rdata key = record_rdata(dnskey);
    return same_tag(record, dnskey) && ds_matches_key(ds_of(&ds), zone, &key);
}

bool record_same_key(const struct key_record *a, const struct key_record *b, struct name zone)
{
    if (a->type != b->type)
        return a->type == TYPE_DS ? record_names(a, zone, b) : record_names(b, zone, a);
    struct rdata one = record_rdata(a);
    struct rdata other = record_rdata(b);
    if (a->type == TYPE_DNSKEY)
        return record_algorithm(a) == record_algorithm(b) &&
               bytes_equal(dnskey_of(&one).material, dnskey_of(&other).material);
    return ds_of(&one).digest_type == ds_of(&other).digest_type ? record_equal(a, b)
                                                                : same_tag(a, b);
}
