#include "validator/wire/records.h"

#include "validator/base/util.h"

enum {
    DNSKEY_PROTOCOL = 3,
    WINDOW_MAX_SIZE = 32,
};

static struct bytes tail(const struct rdata *rdata, size_t offset)
{
    offset = MIN(offset, rdata->size);
    return (struct bytes){rdata->canonical + offset, rdata->size - offset};
}

/* The fixed fields at the start; zeros if the RDATA is too short for them. */
static const uint8_t *head(const struct rdata *rdata, size_t size)
{
    static const uint8_t zeros[RRSIG_FIXED_SIZE];
    return rdata->size >= size ? rdata->canonical : zeros;
}

static struct name name_at(const struct rdata *rdata, size_t offset)
{
    struct bytes rest = tail(rdata, offset);
    return name_over_within(rest.data, rest.size);
}

/* A length octet, and that many more. */
static struct bytes string_at(const struct rdata *rdata, size_t offset)
{
    struct bytes rest = tail(rdata, offset + 1);
    rest.size = rest.size > 0 ? MIN(rest.size, rdata->canonical[offset]) : 0;
    return rest;
}

struct rrsig rrsig_of(const struct rdata *rdata)
{
    const uint8_t *at = head(rdata, RRSIG_FIXED_SIZE);
    struct name signer = name_at(rdata, RRSIG_FIXED_SIZE);
    struct bytes signature = tail(rdata, RRSIG_FIXED_SIZE + (size_t)signer.size);
    return (struct rrsig){
        .covered = load16(at),
        .algorithm = at[2],
        .labels = at[3],
        .original_ttl = load32(at + 4),
        .expiration = load32(at + 8),
        .inception = load32(at + 12),
        .key_tag = load16(at + 16),
        .signer = signer,
        .signed_fields = {rdata->canonical, rdata->size - signature.size},
        .signature = signature,
    };
}

struct dnskey dnskey_of(const struct rdata *rdata)
{
    const uint8_t *at = head(rdata, 4);
    return (struct dnskey){load16(at), at[2], at[3], tail(rdata, 4)};
}

struct ds ds_of(const struct rdata *rdata)
{
    const uint8_t *at = head(rdata, 4);
    return (struct ds){load16(at), at[2], at[3], tail(rdata, 4)};
}

struct nsec3 nsec3_of(const struct rdata *rdata)
{
    const uint8_t *at = head(rdata, 4);
    struct bytes salt = string_at(rdata, 4);
    struct bytes next = string_at(rdata, 5 + salt.size);
    struct bytes types = tail(rdata, 6 + salt.size + next.size);
    return (struct nsec3){at[0], at[1], load16(at + 2), salt, next, types};
}

struct name nsec_next(const struct rdata *rdata, struct name_buf *buf)
{
    return name_fold(buf, name_at(rdata, 0).wire);
}

struct bytes nsec_types(const struct rdata *rdata)
{
    return tail(rdata, name_at(rdata, 0).size);
}

struct name alias_target(const struct rdata *rdata)
{
    return name_at(rdata, 0);
}

uint32_t soa_minimum(const struct rdata *rdata)
{
    return rdata->size >= 4 ? load32(rdata->canonical + rdata->size - 4) : 0;
}

uint16_t dnskey_tag(const struct rdata *rdata)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < rdata->size; i++)
        sum += i % 2 ? rdata->canonical[i] : (uint32_t)rdata->canonical[i] << 8;
    return (uint16_t)(sum + (sum >> 16));
}

bool dnskey_signs_zone(struct dnskey key)
{
    return key.protocol == DNSKEY_PROTOCOL &&
           (key.flags & (DNSKEY_ZONE | DNSKEY_REVOKE)) == DNSKEY_ZONE;
}

/* The next window's number, or -1 at the end or on an error. */
static int next_window(struct cursor *cursor, struct bytes *bits)
{
    if (cursor_left(cursor) == 0)
        return -1;
    uint8_t number = cursor_u8(cursor);
    bits->size = cursor_u8(cursor);
    bits->data = cursor_take(cursor, bits->size);
    return bits->data ? number : -1;
}

bool types_well_formed(struct bytes types)
{
    struct cursor cursor = cursor_over(types.data, types.size);
    struct bytes bits;
    for (int last = -1, number; (number = next_window(&cursor, &bits)) >= 0; last = number)
        if (number <= last || bits.size > WINDOW_MAX_SIZE)
            return false;
    return !cursor.failed;
}

bool types_have(struct bytes types, uint16_t type)
{
    struct cursor cursor = cursor_over(types.data, types.size);
    struct bytes bits;
    size_t octet = (type & 0xff) / 8;
    for (int number; (number = next_window(&cursor, &bits)) >= 0;)
        if (number == type >> 8)
            return octet < bits.size && (bits.data[octet] & (0x80 >> type % 8));
    return false;
}

unsigned types_count(struct bytes types)
{
    struct cursor cursor = cursor_over(types.data, types.size);
    struct bytes bits;
    unsigned count = 0;
    while (next_window(&cursor, &bits) >= 0)
        for (size_t i = 0; i < bits.size; i++)
            count += (unsigned)__builtin_popcount(bits.data[i]);
    return count;
}
