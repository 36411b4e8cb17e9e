#include "validator/chain/trust_link.h"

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

struct trust_link *trust_link_new(struct arena *arena, struct name name, struct verdict verdict,
                                  uint32_t ttl, struct rdata *const dnskeys[], size_t count)
{
    return trust_link_new_with_signers(arena, name, verdict, ttl, dnskeys, count, NULL, 0);
}

struct trust_link *trust_link_new_with_signers(struct arena *arena, struct name name,
                                               struct verdict verdict, uint32_t ttl,
                                               struct rdata *const dnskeys[], size_t count,
                                               const struct name signers[], size_t signer_count)
{
    if (signer_count == 1 && name_equal(signers[0], name))
        signer_count = 0;
    size_t room = sizeof(struct trust_link) + name.size;
    for (size_t i = 0; i < signer_count; i++)
        room += signers[i].size;
    for (size_t i = 0; i < count; i++)
        room += KEY_HEADER_SIZE + dnskey_of(dnskeys[i]).material.size;
    struct trust_link *trust = arena_alloc(arena, room);
    if (!trust)
        return NULL;
    *trust = (struct trust_link){
        .ttl = ttl,
        .blamed_tag = verdict.key_tag,
        .blames_key = verdict.has_key,
        .reason = verdict.reason,
        .name_size = name.size,
        .name_labels = name.labels,
        .zone_labels = verdict.zone.labels,
    };
    uint8_t *at = mempcpy(trust->data, name.wire, name.size);
    for (size_t i = 0; i < signer_count; i++) {
        at = mempcpy(at, signers[i].wire, signers[i].size);
        trust->signers_size += signers[i].size;
    }
    for (size_t i = 0; i < count; i++) {
        if (dnskey_signs_zone(dnskey_of(dnskeys[i]))) {
            at = put_key(at, dnskeys[i]);
            trust->key_count++;
        }
    }
    trust->size = (uint32_t)(at - (uint8_t *)trust);
    return trust;
}

struct verdict trust_link_verdict(const struct trust_link *trust)
{
    return (struct verdict){
        .reason = trust->reason,
        .inherited = true,
        .has_key = trust->blames_key,
        .key_tag = trust->blamed_tag,
        .zone = name_suffix(trust_link_name(trust), trust->zone_labels),
    };
}

struct cursor trust_link_signers(const struct trust_link *trust)
{
    return trust->signers_size ? cursor_over(trust->data + trust->name_size, trust->signers_size)
                               : cursor_over(trust->data, trust->name_size);
}

bool trust_link_next_signer(struct cursor *signers, struct name *signer)
{
    if (cursor_left(signers) == 0)
        return false;
    *signer = name_over_within(signers->base + signers->at, cursor_left(signers));
    return cursor_take(signers, signer->size) != NULL;
}

bool trust_link_has_signer(const struct trust_link *trust, struct name signer)
{
    if (!trust->signers_size)
        return name_equal(signer, trust_link_name(trust));
    struct cursor signers = trust_link_signers(trust);
    for (struct name known; trust_link_next_signer(&signers, &known);)
        if (name_equal(known, signer))
            return true;
    return false;
}

struct cursor trust_link_keys(const struct trust_link *trust)
{
    size_t names_size = (size_t)trust->name_size + trust->signers_size;
    return cursor_over(trust->data + names_size,
                       trust->size - offsetof(struct trust_link, data) - names_size);
}

bool trust_link_next_key(struct cursor *keys, struct trusted_key *key)
{
    key->tag = cursor_u16(keys);
    key->algorithm = cursor_u8(keys);
    key->material.size = cursor_u16(keys);
    key->material.data = cursor_take(keys, key->material.size);
    return !keys->failed;
}
