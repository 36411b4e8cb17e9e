#include "tests/fuzz/engine/proofs.h"

#include "dataplane/base/siphash.h"
#include "validator/base/util.h"
#include "validator/crypto/base/digest.h"

enum {
    WITH_NSEC = 1,
    WITH_NSEC3 = 2,
    HASH_BITS = 8 * DIGEST_SHA1_SIZE,
    MAX_HASHED_ITERATIONS = 50, /* beyond it, a wrong hash serves as well and costs less */
};

struct proof {
    struct response *response;
    const struct zone *zone;
    uint8_t knobs[KNOB_COUNT];
    unsigned chains;
};

static struct proof proof_for(struct response *response, const struct zone *zone)
{
    struct proof proof = {response, zone};
    uint8_t *knobs = memcpy(proof.knobs, response_knobs(response, zone), KNOB_COUNT);
    if (knobs[KNOB_CHAIN] % 4 == 3) { /* the zone has a new chain for each response */
        uint64_t drawn = siphash((struct siphash_key){response->serial}, knobs, KNOB_COUNT);
        for (unsigned knob = KNOB_CHAIN; knob <= KNOB_SALT; knob++, drawn >>= 8)
            knobs[knob] = (uint8_t)drawn;
    }
    if (zone->honest)
        proof.chains = zone->apex.labels > 1 ? WITH_NSEC3 : WITH_NSEC;
    else if (zone->is_signed)
        proof.chains =
            PICK(knobs[KNOB_CHAIN], WITH_NSEC, WITH_NSEC3, WITH_NSEC | WITH_NSEC3, WITH_NSEC);
    return proof;
}

static void set_type(uint8_t bits[32], uint16_t type)
{
    bits[type % 256 / 8] |= 0x80 >> type % 8;
}

static uint8_t *write_window(uint8_t *out, uint8_t number, const uint8_t bits[32])
{
    uint8_t size = 32;
    while (size > 0 && bits[size - 1] == 0)
        size--;
    if (size == 0)
        return out;
    *out++ = number;
    *out++ = size;
    return mempcpy(out, bits, size);
}

/* `name` is no name for a record that is only there to cover others. */
static uint8_t *write_types(const struct proof *proof, struct name name, uint8_t *out)
{
    uint8_t low[32] = {0};
    uint8_t high[32] = {0};
    bool apex = name.wire && name.labels == proof->zone->apex.labels;
    enum role role = !name.wire || apex || name_is_wildcard(name) ? ROLE_DATA : world_role(name);
    set_type(low, TYPE_RRSIG);
    if (apex) {
        set_type(low, TYPE_SOA);
        set_type(low, TYPE_DNSKEY);
    }
    if (apex || role == ROLE_CUT || role == ROLE_UNSIGNED_CUT)
        set_type(low, TYPE_NS);
    if (role != ROLE_EMPTY && role != ROLE_UNSIGNED_CUT)
        set_type(low, role == ROLE_CUT     ? TYPE_DS
                      : role == ROLE_ALIAS ? TYPE_CNAME
                      : role == ROLE_DNAME ? TYPE_DNAME
                                           : TYPE_A);
    uint8_t knob = proof->knobs[KNOB_TYPE_BITS];
    uint16_t more = PICK(knob, 0, TYPE_NS, TYPE_SOA, TYPE_DS, TYPE_DS2, TYPE_CNAME, TYPE_DNAME,
                         TYPE_NXNAME, 0, 0, 0, 0, 0, 0, 0, 0);
    if (more)
        set_type(more == TYPE_DS2 ? high : low, more);
    out = write_window(out, 0, low);
    for (unsigned window = 1; knob >= 224 && window < TYPE_DS2 / 256; window++)
        out = write_window(out, (uint8_t)window, (uint8_t[32]){1});
    return write_window(out, TYPE_DS2 / 256, high);
}

static void add_nsec(const struct proof *proof, struct name owner, struct name next,
                     struct name types_of)
{
    const struct zone *zone = proof->zone;
    uint8_t rdata[RECORD_MAX_SIZE];
    struct name_buf buf;
    if (proof->knobs[KNOB_SPAN_WIDTH] % 4 == 1)
        next = name_of(&zone->apex);
    next = zone_name_under(zone, name_of(&zone->signer), next, &buf);
    response_add_record(proof->response, rdata,
                        write_types(proof, types_of, mempcpy(rdata, next.wire, next.size)));
    response_end_set(proof->response, (struct set_head){zone, SECTION_AUTHORITY, owner, TYPE_NSEC});
}

static void add_covering_nsec(const struct proof *proof, struct name name)
{
    struct name parent = name_parent(name);
    uint8_t first = name.wire[1];
    struct name_buf before;
    struct name_buf after;
    name_store(&before, parent);
    name_store(&after, parent);
    bool narrow = proof->knobs[KNOB_SPAN_WIDTH] % 4 >= 2 && name.wire[0] == 2 &&
                  name.wire[2] > FIRST_SERIAL && name.wire[2] < UINT8_MAX;
    if (narrow) {
        name_prepend(&before, (uint8_t[]){first, name.wire[2] - 1}, 2);
        name_prepend(&after, (uint8_t[]){first, name.wire[2] + 1}, 2);
    } else {
        if (first > 0)
            name_prepend(&before, (uint8_t[]){first - 1, UINT8_MAX}, 2);
        name_prepend(&after, (uint8_t[]){ascii_lower(first + 1)}, 1);
    }
    add_nsec(proof, name_of(&before), name_of(&after), (struct name){0});
}

static void set_low_bits(uint8_t hash[DIGEST_SHA1_SIZE], unsigned from, bool value)
{
    uint8_t mask = 0xff >> from % 8;
    hash[from / 8] = value ? hash[from / 8] | mask : hash[from / 8] & ~mask;
    memset(hash + from / 8 + 1, value ? 0xff : 0, DIGEST_SHA1_SIZE - from / 8 - 1);
}

static bool prepend_base32(struct name_buf *name, const uint8_t hash[DIGEST_SHA1_SIZE])
{
    char label[HASH_BITS / 5];
    for (unsigned i = 0; i < sizeof label; i++) {
        unsigned at = 5 * i / 8;
        unsigned pair = hash[at] << 8 | (at + 1 < DIGEST_SHA1_SIZE ? hash[at + 1] : 0);
        label[i] = "0123456789abcdefghijklmnopqrstuv"[pair >> (11 - 5 * i % 8) & 31];
    }
    return name_prepend(name, label, sizeof label);
}

static void add_nsec3(const struct proof *proof, struct name name, bool matches)
{
    const struct zone *zone = proof->zone;
    const uint8_t *knobs = proof->knobs;
    uint16_t iterations = PICK(knobs[KNOB_ITERATIONS], 0, 1, 10, 30, 50, 51, 150, 300, 2500, 65535);
    uint8_t rdata[RECORD_MAX_SIZE] = {1, PICK(knobs[KNOB_NSEC3_FLAGS], 0, 1, 0, 1, 0, 2)};
    store16(rdata + 2, iterations);
    rdata[4] = PICK(knobs[KNOB_SALT_SIZE], 0, 8, UINT8_MAX, knobs[KNOB_SALT_SIZE]);
    bool salt_per_record = knobs[KNOB_NSEC3_FLAGS] >= 128;
    struct bytes salt = {rdata + 5, rdata[4]};
    memset(rdata + 5, knobs[KNOB_SALT] + (salt_per_record ? (int)proof->response->set_count : 0),
           salt.size);

    struct name_buf buf;
    struct name hashed = zone_name_under(zone, name_of(&zone->signer), name, &buf);
    uint8_t hash[DIGEST_SHA1_SIZE];
    digest_compute(DIGEST_SHA1, (struct bytes){hashed.wire, hashed.size}, salt, hash);
    for (unsigned i = 0; iterations <= MAX_HASHED_ITERATIONS && i < iterations; i++)
        digest_compute(DIGEST_SHA1, (struct bytes){hash, sizeof hash}, salt, hash);

    unsigned shared_bits = PICK(knobs[KNOB_SPAN_WIDTH], 64, 0, 1, 2, 3, 4, 8, 16, 40, 95, 152);
    uint8_t *next = rdata + 5 + salt.size;
    *next++ = sizeof hash;
    set_low_bits(memcpy(next, hash, sizeof hash), shared_bits, true);
    if (!matches)
        set_low_bits(hash, shared_bits, false);
    struct name_buf owner = zone->apex;
    if (!prepend_base32(&owner, hash))
        return;
    response_add_record(proof->response, rdata,
                        write_types(proof, matches ? name : (struct name){0}, next + sizeof hash));
    response_end_set(proof->response,
                     (struct set_head){zone, SECTION_AUTHORITY, name_of(&owner), TYPE_NSEC3});
}

void prove_match(struct response *response, const struct zone *zone, struct name name)
{
    struct proof proof = proof_for(response, zone);
    struct name_buf next;
    name_store(&next, name);
    name_prepend(&next, "!", 1);
    if (proof.chains & WITH_NSEC)
        add_nsec(&proof, name, name_of(&next), name);
    if (proof.chains & WITH_NSEC3)
        add_nsec3(&proof, name, true);
}

void prove_absence(struct response *response, const struct zone *zone, struct name name)
{
    struct proof proof = proof_for(response, zone);
    if (proof.chains & WITH_NSEC)
        add_covering_nsec(&proof, name);
    if (proof.chains & WITH_NSEC3)
        add_nsec3(&proof, name, false);
}

void prove_encloser(struct response *response, const struct zone *zone, struct name encloser)
{
    struct proof proof = proof_for(response, zone);
    if (proof.chains & WITH_NSEC3)
        add_nsec3(&proof, encloser, true);
}

void prove_more(struct response *response, const struct zone *zone, struct name name)
{
    uint8_t knob = response_knobs(response, zone)[KNOB_SPARE_PROOFS];
    unsigned count = PICK_AMOUNT(knob, 0, 1, 2, 4, 6, 20, 60, 120);
    for (unsigned i = 0; i < count; i++) {
        struct name_buf spare;
        name_store(&spare, knob >= 128 ? name : name_of(&zone->apex));
        if (name_prepend(&spare, (uint8_t[]){(uint8_t)(FIRST_SERIAL + i)}, 1))
            prove_absence(response, zone, name_of(&spare));
    }
}
