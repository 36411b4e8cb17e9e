#include "dataplane/rules/record_set.h"

#include "validator/base/util.h"
#include "validator/wire/dns.h"

enum {
    TTL_AT = 4,
    LENGTH_AT = 8,
    DATA_AT = 10,
};

static size_t record_size(const uint8_t *record)
{
    return DATA_AT + (size_t)load16(record + LENGTH_AT);
}

static bool same_type(const uint8_t *a, const uint8_t *b)
{
    return memcmp(a, b, TTL_AT) == 0;
}

static bool same_record(const uint8_t *a, const uint8_t *b)
{
    return same_type(a, b) && record_size(a) == record_size(b) &&
           memcmp(a + DATA_AT, b + DATA_AT, record_size(a) - DATA_AT) == 0;
}

/* The data of the next record, or NULL if that is malformed or compressed. */
static const struct rdata *read_record(struct arena *arena, struct cursor *from)
{
    const uint8_t *record = cursor_take(from, DATA_AT);
    size_t size = record ? load16(record + LENGTH_AT) : 0;
    if (!record || !cursor_take(from, size))
        return NULL;
    struct cursor data = cursor_over(record + DATA_AT, size);
    const struct rdata *rdata = rdata_unpack(arena, load16(record), &data);
    return rdata && rdata->size == size && memcmp(rdata->bytes, record + DATA_AT, size) == 0 ? rdata
                                                                                             : NULL;
}

bool record_is_soa(struct bytes record)
{
    CLEANUP(arena_free) struct arena arena = {0};
    struct cursor from = cursor_over(record.data, record.size);
    return read_record(&arena, &from) && cursor_left(&from) == 0 && load16(record.data) == TYPE_SOA;
}

/* `data` stands in for the record's own. */
static enum change add_record(struct record_set *set, const uint8_t *record, const uint8_t *data)
{
    size_t size = record_size(record);
    const uint8_t *ttl = record + TTL_AT;
    uint8_t *end = set->bytes + set->size;
    uint8_t *place = end;
    for (uint8_t *at = set->bytes; at < end; at += record_size(at)) {
        if (!same_type(at, record))
            continue;
        if (record_size(at) == size && memcmp(at + DATA_AT, data, size - DATA_AT) == 0)
            return CHANGE_DUPLICATE;
        ttl = at + TTL_AT;
        place = at + record_size(at);
    }
    bool meets_alias =
        set->size > 0 && (load16(set->bytes) == TYPE_CNAME || load16(record) == TYPE_CNAME);
    if (meets_alias || set->size + size > sizeof set->bytes)
        return CHANGE_CONFLICT;
    memmove(place + size, place, (size_t)(end - place));
    memcpy(place, record, DATA_AT);
    memcpy(place + TTL_AT, ttl, LENGTH_AT - TTL_AT);
    memcpy(place + DATA_AT, data, size - DATA_AT);
    set->size += size;
    return CHANGE_MADE;
}

static enum change remove_record(struct record_set *set, const uint8_t *record)
{
    uint8_t *end = set->bytes + set->size;
    for (uint8_t *at = set->bytes; at < end; at += record_size(at)) {
        if (same_record(at, record)) {
            size_t size = record_size(at);
            memmove(at, at + size, (size_t)(end - at) - size);
            set->size -= size;
            return CHANGE_MADE;
        }
    }
    return CHANGE_MISSING;
}

enum change record_set_read(struct record_set *set, struct bytes records)
{
    CLEANUP(arena_free) struct arena arena = {0};
    struct cursor from = cursor_over(records.data, records.size);
    enum change worst = CHANGE_MADE;
    set->size = 0;
    do {
        size_t start = from.at;
        const struct rdata *rdata = read_record(&arena, &from);
        if (!rdata)
            return CHANGE_MALFORMED;
        enum change change = add_record(set, records.data + start, rdata->canonical);
        worst = MAX(worst, change);
    } while (cursor_left(&from) > 0);
    return worst;
}

enum change record_set_add(struct record_set *set, struct bytes records)
{
    enum change worst = CHANGE_MADE;
    for (size_t at = 0; at < records.size; at += record_size(records.data + at)) {
        enum change change = add_record(set, records.data + at, records.data + at + DATA_AT);
        worst = MAX(worst, change);
    }
    return worst;
}

enum change record_set_remove(struct record_set *set, struct bytes records)
{
    enum change worst = CHANGE_MADE;
    for (size_t at = 0; at < records.size; at += record_size(records.data + at)) {
        enum change change = remove_record(set, records.data + at);
        worst = MAX(worst, change);
    }
    return worst;
}
