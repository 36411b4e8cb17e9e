#include "tests/fuzz/engine/response.h"

#include <stdlib.h>

#include "tests/fuzz/engine/machine.h"
#include "validator/base/util.h"
#include "validator/wire/header.h"

enum {
    MAX_PARTS_SIZE = DNS_MAX_MESSAGE - DNS_HEADER_SIZE - NAME_MAX_SIZE - 4,
    MAX_SIGNED_SIZE = 1 << 21,
    FLAW_ODDS = 32, /* of so many values of the knob, most leave the signatures sound */
};

enum flaw {
    FLAW_NONE,
    FLAW_WRONG_HASH,
    FLAW_WRONG_TAG,
    FLAW_EXPIRED,
    FLAW_PREMATURE,
    FLAW_FEWER_LABELS,
    FLAW_MORE_LABELS,
    FLAW_OTHER_SIGNER, /* no flaw, if a DS2 names it */
    FLAW_ANCESTOR_SIGNS,
    FLAW_MISSING,
    FLAW_COUNT,
};

void response_start(struct response *response, struct question question, const uint8_t *knobs)
{
    response->question = question;
    response->knobs = knobs;
    response->serial = world.responses++;
    response->rcode = response->set_count = 0;
    for (size_t i = 0; i < COUNT_OF(response->parts); i++)
        response->parts[i].size = response->parts[i].count = 0;
}

const uint8_t *response_knobs(const struct response *response, const struct zone *zone)
{
    return zone->honest ? world_knobs((struct question){NAME_ROOT, TYPE_A}) : response->knobs;
}

void response_add_record(struct response *response, const uint8_t *rdata, const uint8_t *end)
{
    size_t size = (size_t)(end - rdata);
    if (response->record_count == SET_MAX_RECORDS || response->records_size + size > SET_MAX_SIZE)
        return;
    response->records[response->record_count++] =
        (struct bytes){memcpy(response->rdata + response->records_size, rdata, size), size};
    response->records_size += size;
}

static uint8_t *write_fields(uint8_t *at, uint16_t type, uint32_t ttl, struct bytes rdata)
{
    store16(at, type);
    store16(at + 2, CLASS_IN);
    store32(at + 4, ttl);
    store16(at + 8, (uint16_t)rdata.size);
    return mempcpy(at + DNS_RECORD_FIXED_SIZE, rdata.data, rdata.size);
}

/* An owner is compressed against the question. */
struct owner {
    uint8_t wire[NAME_MAX_SIZE + 2];
    size_t size;
};

static void compress(struct owner *owner, struct name name, struct name asked)
{
    struct name shared = name;
    while (!name_within(asked, shared))
        shared = name_parent(shared);
    owner->size = name.size - shared.size + 2U;
    store16(mempcpy(owner->wire, name.wire, name.size - shared.size),
            (uint16_t)(DNS_POINTER | (DNS_HEADER_SIZE + asked.size - shared.size)));
}

static bool has_room(const struct response *response, size_t size)
{
    return response->parts[0].size + response->parts[1].size + size <= MAX_PARTS_SIZE;
}

static void write_record(struct response *response, enum section section, const struct owner *owner,
                         uint16_t type, uint32_t ttl, struct bytes rdata)
{
    struct part *part = &response->parts[section];
    if (!has_room(response, owner->size + DNS_RECORD_FIXED_SIZE + rdata.size))
        return;
    uint8_t *at = mempcpy(part->wire + part->size, owner->wire, owner->size);
    part->size = (size_t)(write_fields(at, type, ttl, rdata) - part->wire);
    part->count++;
}

/* RFC 4034 3.1.8.1. */
static struct bytes signed_records(const struct response *response, struct name owner,
                                   uint16_t type, uint32_t ttl)
{
    static uint8_t data[MAX_SIGNED_SIZE];
    uint8_t *at = data;
    for (size_t i = 0; i < response->record_count; i++)
        if (i == 0 || !bytes_equal(response->records[i], response->records[i - 1]))
            at = write_fields(mempcpy(at, owner.wire, owner.size), type, ttl, response->records[i]);
    return (struct bytes){data, (size_t)(at - data)};
}

/* `serial` tells apart the signatures of one RRset. Returns the size of the RDATA. */
static size_t make_signature(const struct response *response, const struct set_head *head,
                             uint32_t ttl, enum flaw flaw, unsigned serial, uint8_t *out)
{
    const struct zone *zone = head->zone;
    struct name_buf buffers[3];
    struct name signer = name_of(&zone->signer);
    if (flaw == FLAW_OTHER_SIGNER)
        signer = zone_signer(zone, serial % (zone->signer_count + 1), &buffers[0]);
    struct name owner =
        head->from_wildcard ? name_wildcard(&buffers[1], head->encloser) : head->owner;
    owner = zone_name_under(zone, signer, owner, &buffers[2]);
    if (flaw == FLAW_ANCESTOR_SIGNS)
        signer = name_suffix(owner, owner.labels - MIN(serial, owner.labels));
    /* An asterisk that is part of the zone's name counts. */
    unsigned labels = owner.labels - (name_is_wildcard(owner) && owner.labels > signer.labels);
    if (flaw == FLAW_FEWER_LABELS && labels > 0) {
        labels -= MIN(serial + 1, labels);
        owner = name_wildcard(&buffers[1], name_suffix(owner, labels));
    }
    uint32_t now = machine_wall_clock();
    uint32_t validity = PICK(response_knobs(response, zone)[KNOB_VALIDITY], 1000000, 0, 1, 5, 100,
                             4000, INT32_MAX, 1000000);
    store16(out, head->type);
    out[2] = zone->algorithm;
    out[3] = (uint8_t)(labels + (flaw == FLAW_MORE_LABELS));
    store32(out + 4, ttl);
    store32(out + 8, flaw == FLAW_EXPIRED ? now - 1 : now + validity);
    store32(out + 12, flaw == FLAW_PREMATURE ? now + 100 : now - serial);
    store16(out + 16, zone->key_tag + (flaw == FLAW_WRONG_TAG));
    uint8_t *signature = mempcpy(out + RRSIG_FIXED_SIZE, signer.wire, signer.size);
    struct bytes fields = {out, (size_t)(signature - out)};
    memset(signature, 0, SIGNATURE_SIZE);
    if (flaw != FLAW_WRONG_HASH && flaw != FLAW_WRONG_TAG)
        zone_sign(zone, fields, signed_records(response, owner, head->type, ttl), signature);
    return fields.size + SIGNATURE_SIZE;
}

static void write_signatures(struct response *response, const struct set_head *head,
                             const struct owner *owner, uint32_t ttl)
{
    const uint8_t *knobs = response_knobs(response, head->zone);
    unsigned spares = PICK_AMOUNT(knobs[KNOB_SPARE_SIGNATURES], 0, 1, 2, 3, 7, 15, 63, 200);
    enum flaw spare_flaw = knobs[KNOB_SPARE_FLAW] % FLAW_COUNT;
    enum flaw last_flaw = knobs[KNOB_FLAW] % FLAW_ODDS;
    if (last_flaw >= FLAW_COUNT || response->set_count < knobs[KNOB_FLAW] / FLAW_ODDS)
        last_flaw = FLAW_NONE;
    uint8_t rdata[RRSIG_FIXED_SIZE + NAME_MAX_SIZE + SIGNATURE_SIZE];
    for (unsigned left = spares + 1; left-- > 0 && has_room(response, sizeof rdata);) {
        enum flaw flaw = left > 0 ? spare_flaw : last_flaw;
        if (flaw != FLAW_MISSING)
            write_record(
                response, head->section, owner, TYPE_RRSIG, ttl,
                (struct bytes){rdata, make_signature(response, head, ttl, flaw, left, rdata)});
    }
}

static int canonical_order(const void *first, const void *second)
{
    const struct bytes *a = first;
    const struct bytes *b = second;
    return memcmp(a->data, b->data, MIN(a->size, b->size)) ?: (int)a->size - (int)b->size;
}

void response_end_set(struct response *response, struct set_head head)
{
    uint32_t ttl = PICK(response_knobs(response, head.zone)[KNOB_TTL], 3600, 0, 1, 2, 10, 300,
                        86400, INT32_MAX, 0x80000000, 3600, 3600);
    struct owner owner;
    compress(&owner, head.owner, response->question.name);
    /* Room is kept for a signature, and a set is cut short before it is signed. */
    size_t size =
        owner.size + DNS_RECORD_FIXED_SIZE + RRSIG_FIXED_SIZE + NAME_MAX_SIZE + SIGNATURE_SIZE;
    size_t count = 0;
    for (; count < response->record_count; count++) {
        size += owner.size + DNS_RECORD_FIXED_SIZE + response->records[count].size;
        if (!has_room(response, size))
            break;
    }
    response->record_count = count;
    for (size_t i = count; i-- > 0;)
        write_record(response, head.section, &owner, head.type, ttl, response->records[i]);
    qsort(response->records, count, sizeof *response->records, canonical_order);
    if (count > 0 && head.zone->is_signed)
        write_signatures(response, &head, &owner, ttl);
    response->set_count++;
    response->record_count = response->records_size = 0;
}

size_t response_finish(const struct response *response, uint16_t id, uint8_t out[DNS_MAX_MESSAGE])
{
    const struct part *parts = response->parts;
    struct question question = response->question;
    header_write(out, (struct header){id, (uint16_t)(FLAG_QR | FLAG_RD | FLAG_RA | response->rcode),
                                      1, (uint16_t)parts[0].count, (uint16_t)parts[1].count});
    uint8_t *at = mempcpy(out + DNS_HEADER_SIZE, question.name.wire, question.name.size);
    store16(at, question.type);
    store16(at + 2, CLASS_IN);
    at = mempcpy(at + 4, parts[0].wire, parts[0].size);
    return (size_t)((uint8_t *)mempcpy(at, parts[1].wire, parts[1].size) - out);
}
