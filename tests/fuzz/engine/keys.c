#include "tests/fuzz/engine/keys.h"

#include "tests/fuzz/engine/world.h"
#include "tests/fuzz/engine/wrap.h"
#include "validator/base/util.h"
#include "validator/crypto/key_cache.h"

static uint16_t tag_of(const uint8_t dnskey[DNSKEY_SIZE])
{
    uint32_t sum = 0;
    for (size_t i = 0; i < DNSKEY_SIZE; i += 2)
        sum += load16(dnskey + i);
    return (uint16_t)(sum + (sum >> 16));
}

void zone_open(struct zone *zone, struct name apex, bool is_signed)
{
    *zone = (struct zone){.honest = !name_within(apex, HOSTILE_APEX),
                          .is_signed = is_signed,
                          .algorithm = 13,
                          .key_count = 1};
    name_store(&zone->apex, apex);
    if (name_below(apex, HOSTILE_APEX)) {
        const uint8_t *knobs = world.knobs[SHAPE_ANSWER];
        zone->algorithm = PICK(knobs[KNOB_ALGORITHM], 13, 8, 15, 14, 16, 5, 10, 200);
        zone->generation = knobs[KNOB_KEY_GENERATION];
        zone->key_count = PICK_AMOUNT(knobs[KNOB_KEYS], 1, 2, 3, 4, 5, 8, 32, 128, 700);
        zone->tags_collide = knobs[KNOB_KEYS] % 2;
        zone->signer_count = PICK(knobs[KNOB_SIGNERS], 0, 1, 0, 2, 0, 15, 0, 20);
    }
    zone_signer(zone, zone->signer_count, &zone->signer);
    uint8_t dnskey[DNSKEY_SIZE];
    zone_write_dnskey(zone, zone->key_count - 1, dnskey);
    zone->key_tag = tag_of(dnskey);
}

struct name zone_signer(const struct zone *zone, unsigned index, struct name_buf *buf)
{
    if (index == 0)
        return name_store(buf, name_of(&zone->apex));
    /* One borrows the honest zone's name, which must have no bearing on that zone. */
    name_store(buf, HONEST_APEX);
    if (index > 1)
        name_prepend(buf, &(uint8_t){'a' + index}, 1);
    return name_of(buf);
}

struct name zone_name_under(const struct zone *zone, struct name signer, struct name name,
                            struct name_buf *buf)
{
    struct name apex = name_of(&zone->apex);
    return name_within(name, apex) && name_rebase(buf, name, apex, signer) ? name_of(buf)
                                                                           : name_store(buf, name);
}

uint8_t *zone_write_dnskey(const struct zone *zone, unsigned index, uint8_t *out)
{
    memset(out, 0, DNSKEY_SIZE);
    store16(out, DNSKEY_ZONE | 1);
    out[2] = 3;
    out[3] = zone->algorithm;
    out[4] = zone->honest;
    out[5] = zone->generation;
    out[6] = zone->apex.labels;
    store16(out + 8, (uint16_t)index);
    store16(out + 10, zone->tags_collide ? (uint16_t)~index : 0);
    return out + DNSKEY_SIZE;
}

uint8_t *zone_write_ds(const struct zone *zone, unsigned index, struct name signer,
                       uint8_t digest_type, uint8_t *out)
{
    uint8_t dnskey[DNSKEY_SIZE];
    zone_write_dnskey(zone, index, dnskey);
    store16(out, tag_of(dnskey));
    out[2] = zone->algorithm;
    out[3] = digest_type;
    return out + 4 +
           digest_compute(digest_of_ds_type(digest_type) ?: DIGEST_SHA256,
                          (struct bytes){signer.wire, signer.size},
                          (struct bytes){dnskey, sizeof dnskey}, out + 4);
}

void zone_sign(const struct zone *zone, struct bytes fields, struct bytes records,
               uint8_t out[SIGNATURE_SIZE])
{
    uint8_t dnskey[DNSKEY_SIZE];
    zone_write_dnskey(zone, zone->key_count - 1, dnskey);
    digest_sha256((struct bytes[]){{dnskey + 4, KEY_SIZE}, fields, records}, 3, out);
}

REPLACE(bool, key_cache_verifies, struct key_cache *cache, const struct verify_job *job)
{
    (void)cache;
    uint8_t right[SIGNATURE_SIZE];
    digest_sha256((struct bytes[]){job->key, job->data}, 2, right);
    return bytes_equal(job->signature, (struct bytes){right, sizeof right});
}
