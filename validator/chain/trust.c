#include "validator/chain/trust.h"

enum {
    KEY_HEADER_SIZE = 5, /* tag, algorithm, size */
};

static uint8_t *put_key(uint8_t *at, const struct rdata *record)
{
    struct dnskey key = dnskey_of(record);
    store16(at, dnskey_tag(record));
    at[2] = key.algorithm;
    store16(at + 3, (uint16_t)key.material.size);
    return mempcpy(at + KEY_HEADER_SIZE, key.material.data, key.material.size);
}

struct trust *trust_new(struct arena *arena, struct name name, struct verdict verdict, uint32_t ttl,
                        struct rdata *const dnskeys[], size_t count)
{
    size_t room = sizeof(struct trust) + name.size;
    for (size_t i = 0; i < count; i++)
        room += KEY_HEADER_SIZE + dnskey_of(dnskeys[i]).material.size;
    struct trust *trust = arena_alloc(arena, room);
    if (!trust)
        return NULL;
    *trust = (struct trust){
        .ttl = ttl,
        .blamed_tag = verdict.key_tag,
        .blames_key = verdict.has_key,
        .reason = verdict.reason,
        .name_size = name.size,
        .name_labels = name.labels,
        .zone_labels = verdict.zone.labels,
    };
    uint8_t *at = mempcpy(trust->data, name.wire, name.size);
    for (size_t i = 0; i < count; i++) {
        if (dnskey_signs_zone(dnskey_of(dnskeys[i]))) {
            at = put_key(at, dnskeys[i]);
            trust->key_count++;
        }
    }
    trust->size = (uint32_t)(at - (uint8_t *)trust);
    return trust;
}

struct verdict trust_verdict(const struct trust *trust)
{
    return (struct verdict){
        .reason = trust->reason,
        .inherited = true,
        .has_key = trust->blames_key,
        .key_tag = trust->blamed_tag,
        .zone = name_suffix(trust_name(trust), trust->zone_labels),
    };
}

struct cursor trust_keys(const struct trust *trust)
{
    return cursor_over(trust->data + trust->name_size,
                       trust->size - offsetof(struct trust, data) - trust->name_size);
}

bool trust_next_key(struct cursor *keys, struct trusted_key *key)
{
    key->tag = cursor_u16(keys);
    key->algorithm = cursor_u8(keys);
    key->material.size = cursor_u16(keys);
    key->material.data = cursor_take(keys, key->material.size);
    return !keys->failed;
}
