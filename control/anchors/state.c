#include "control/anchors/state.h"

#include <openssl/crypto.h>
#include <stdlib.h>

#include "control/json/to_json.h"
#include "control/socket/call.h"
#include "validator/wire/dns.h"

static json_t *json_hex(const uint8_t *data, size_t size)
{
    char text[2 * RECORD_MAX_SIZE + 1];
    return OPENSSL_buf2hexstr_ex(text, sizeof text, NULL, data, size, '\0') ? json_string(text)
                                                                            : NULL;
}

/* Takes both over. NULL if either is, so that a failure is never a shorter list. */
static json_t *appended(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

bool state_seal(json_t *state)
{
    json_object_del(state, "sha256");
    char *text = json_dumps(state, JSON_COMPACT | JSON_SORT_KEYS);
    if (!text)
        return false;
    uint8_t digest[DIGEST_MAX_SIZE];
    digest_sha256(&(struct bytes){(const uint8_t *)text, strlen(text)}, 1, digest);
    free(text);
    return json_object_set_new(state, "sha256", json_hex(digest, digest_size(DIGEST_SHA256))) == 0;
}

static json_t *encode_key(const struct anchor_key *key)
{
    json_t *sponsors = json_array();
    for (size_t i = 0; i < key->sponsor_count; i++)
        sponsors = appended(sponsors, json_integer(key->sponsors[i]));
    return json_pack(
        "{ss so ss ss sb sI sI so}", "type", key->record.type == TYPE_DS ? "DS" : "DNSKEY", "rdata",
        json_hex(key->record.data, key->record.size), "state", key_state_names[key->state],
        "origin", key_origin_names[key->origin], "withdrawn", key->withdrawn, "since",
        (json_int_t)key->since, "until", (json_int_t)key->until, "sponsors", sponsors);
}

static bool is_worth_saving(const struct trust_point *point)
{
    for (size_t i = 0; i < point->key_count; i++) {
        const struct anchor_key *key = &point->keys[i];
        if (key->state != KEY_STATIC || key->origin != ORIGIN_CONFIGURED || key->withdrawn)
            return true;
    }
    return point->removed;
}

static json_t *encode_point(const struct trust_point *point)
{
    json_t *list = json_array();
    for (size_t i = 0; i < point->key_count; i++)
        list = appended(list, encode_key(&point->keys[i]));
    return json_pack("{so sb so}", "zone", json_name(name_of(&point->zone)), "removed",
                     point->removed, "keys", list);
}

static json_t *encode_negative(const struct negative_anchor *negative)
{
    return json_pack("{so sI sb sb}", "name", json_name(name_of(&negative->name)), "expires",
                     (json_int_t)negative->expires, "forced", negative->forced, "seen_bogus",
                     negative->seen_bogus);
}

char *state_encode(const struct anchor_set *set)
{
    json_t *zones = json_array();
    json_t *negatives = json_array();
    for (size_t i = 0; i < set->point_count; i++)
        if (is_worth_saving(&set->points[i]))
            zones = appended(zones, encode_point(&set->points[i]));
    for (size_t i = 0; i < set->negative_count; i++)
        negatives = appended(negatives, encode_negative(&set->negatives[i]));
    json_t *state = json_pack("{si so so}", "version", ANCHOR_STATE_VERSION, "zones", zones,
                              "negative_anchors", negatives);
    char *text = state && state_seal(state) ? json_dumps(state, JSON_INDENT(2)) : NULL;
    json_decref(state);
    return text;
}

/* `count` if it is none of them. */
static unsigned index_of(const char *word, const char *const words[], unsigned count)
{
    unsigned i = 0;
    while (i < count && strcmp(word, words[i]) != 0)
        i++;
    return i;
}

static bool decode_record(struct key_record *record, const char *type, const char *hex)
{
    uint8_t data[RECORD_MAX_SIZE];
    size_t size;
    bool is_ds = strcmp(type, "DS") == 0;
    return (is_ds || strcmp(type, "DNSKEY") == 0) &&
           OPENSSL_hexstr2buf_ex(data, sizeof data, &size, hex, '\0') &&
           record_set(record, is_ds ? TYPE_DS : TYPE_DNSKEY,
                      &(struct rdata){.canonical = data, .size = (uint16_t)size}) &&
           !record_has_flag(record, DNSKEY_REVOKE);
}

static bool decode_key(struct trust_point *point, json_t *object)
{
    const char *type, *hex, *state, *origin;
    int withdrawn;
    json_int_t since, until;
    json_t *sponsors;
    if (json_unpack(object, "{ss ss ss ss sb sI sI so}", "type", &type, "rdata", &hex, "state",
                    &state, "origin", &origin, "withdrawn", &withdrawn, "since", &since, "until",
                    &until, "sponsors", &sponsors) != 0 ||
        since < 0 || until < 0 || json_array_size(sponsors) > MAX_SPONSORS)
        return false;
    struct anchor_key key = {
        .state = index_of(state, key_state_names, KEY_STATE_COUNT),
        .origin = index_of(origin, key_origin_names, ORIGIN_COUNT),
        .withdrawn = withdrawn,
        .since = (uint64_t)since,
        .until = (uint64_t)until,
        .sponsor_count = json_array_size(sponsors),
    };
    for (size_t i = 0; i < key.sponsor_count; i++)
        key.sponsors[i] = (uint16_t)json_integer_value(json_array_get(sponsors, i));
    return key.state < KEY_STATE_COUNT && key.origin < ORIGIN_COUNT &&
           decode_record(&key.record, type, hex) && point_add_key(point, &key);
}

static bool decode_point(struct anchor_set *set, json_t *object)
{
    const char *text;
    int removed;
    json_t *list;
    struct name_buf zone;
    if (json_unpack(object, "{ss sb so}", "zone", &text, "removed", &removed, "keys", &list) != 0 ||
        !json_is_array(list) || json_array_size(list) > MAX_POINT_KEYS ||
        !name_from_text(&zone, text) || anchor_set_point(set, name_of(&zone)))
        return false;
    struct trust_point *point = anchor_set_add_point(set, name_of(&zone));
    if (!point)
        return false;
    point->removed = removed;
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!decode_key(point, json_array_get(list, i)))
            return false;
    return true;
}

static bool decode_negative(struct anchor_set *set, json_t *object)
{
    const char *text;
    json_int_t expires;
    int forced, seen_bogus;
    struct name_buf name;
    if (json_unpack(object, "{ss sI sb sb}", "name", &text, "expires", &expires, "forced", &forced,
                    "seen_bogus", &seen_bogus) != 0 ||
        expires < 0 || !name_from_text(&name, text))
        return false;
    struct negative_anchor *negative = anchor_set_add_negative(set, name_of(&name));
    if (negative)
        *negative = (struct negative_anchor){name, (uint64_t)expires, forced, seen_bogus};
    return negative != NULL;
}

static bool decode_each(struct anchor_set *set, const json_t *list,
                        bool (*decode)(struct anchor_set *set, json_t *object))
{
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!decode(set, json_array_get(list, i)))
            return false;
    return json_is_array(list);
}

static bool is_sealed(json_t *state)
{
    json_t *claimed = json_incref(json_object_get(state, "sha256"));
    bool sealed = state_seal(state) && json_equal(claimed, json_object_get(state, "sha256"));
    json_decref(claimed);
    return sealed;
}

enum state_verdict state_decode(struct anchor_set *set, const char *text, size_t size,
                                struct error *error)
{
    json_error_t syntax;
    json_t *state = json_loadb(text, size, JSON_REJECT_DUPLICATES, &syntax);
    json_int_t version = json_integer_value(json_object_get(state, "version"));
    enum state_verdict verdict = STATE_DAMAGED;
    if (!state) {
        fail(error, "line %d is not valid JSON", syntax.line);
    } else if (version > ANCHOR_STATE_VERSION) {
        fail(error, "it has version %lld, from a newer sigward", version);
        verdict = STATE_NEWER;
    } else if (version < 1 || !is_sealed(state)) {
        fail(error, "its version or checksum is wrong");
    } else if (!decode_each(set, json_object_get(state, "zones"), decode_point) ||
               !decode_each(set, json_object_get(state, "negative_anchors"), decode_negative)) {
        fail(error, "an entry is malformed");
        anchor_set_free(set);
    } else {
        verdict = STATE_SOUND;
    }
    json_decref(state);
    return verdict;
}
