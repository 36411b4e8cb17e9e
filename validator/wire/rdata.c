#include "validator/wire/rdata.h"

#include "validator/base/util.h"
#include "validator/wire/dns.h"

/* A positive field is that many octets. */
enum field {
    END = 0,
    NAME = -1,
    STRING = -2,
    REST = -3,
};

struct layout {
    int8_t fields[6];
    bool compress;  /* a type of RFC 1035 */
    bool keep_case; /* signed as it is */
};

static const struct layout layouts[] = {
    [TYPE_A] = {{4}},
    [TYPE_NS] = {{NAME}, .compress = true},
    [TYPE_MD] = {{NAME}, .compress = true},
    [TYPE_MF] = {{NAME}, .compress = true},
    [TYPE_CNAME] = {{NAME}, .compress = true},
    [TYPE_SOA] = {{NAME, NAME, 20}, .compress = true},
    [TYPE_MB] = {{NAME}, .compress = true},
    [TYPE_MG] = {{NAME}, .compress = true},
    [TYPE_MR] = {{NAME}, .compress = true},
    [TYPE_PTR] = {{NAME}, .compress = true},
    [TYPE_MINFO] = {{NAME, NAME}, .compress = true},
    [TYPE_MX] = {{2, NAME}, .compress = true},
    [TYPE_RP] = {{NAME, NAME}},
    [TYPE_AFSDB] = {{2, NAME}},
    [TYPE_RT] = {{2, NAME}},
    [TYPE_SIG] = {{18, NAME, REST}},
    [TYPE_PX] = {{2, NAME, NAME}},
    [TYPE_AAAA] = {{16}},
    [TYPE_NXT] = {{NAME, REST}},
    [TYPE_SRV] = {{6, NAME}},
    [TYPE_NAPTR] = {{4, STRING, STRING, STRING, NAME}},
    [TYPE_KX] = {{2, NAME}},
    [TYPE_DNAME] = {{NAME}},
    [TYPE_DS] = {{4, REST}},
    [TYPE_RRSIG] = {{18, NAME, REST}},
    [TYPE_NSEC] = {{NAME, REST}, .keep_case = true},
    [TYPE_DNSKEY] = {{4, REST}},
    [TYPE_NSEC3] = {{4, STRING, STRING, REST}},
};

static const struct layout *layout_of(uint16_t type)
{
    static const struct layout opaque = {.fields = {REST}};
    return type < COUNT_OF(layouts) && layouts[type].fields[0] != END ? &layouts[type] : &opaque;
}

/* Appends one field to `out`, or only measures it if `out` is NULL. */
static size_t unpack_field(int field, struct cursor *from, uint8_t *out, bool fold)
{
    if (field == NAME) {
        uint8_t name[NAME_MAX_SIZE];
        size_t size = name_unpack(from, name);
        for (size_t i = 0; out && i < size; i++)
            out[i] = fold ? ascii_lower(name[i]) : name[i];
        return size;
    }
    size_t start = from->at;
    if (field == STRING)
        cursor_take(from, cursor_u8(from));
    else
        cursor_take(from, field == REST ? cursor_left(from) : (size_t)field);
    if (out)
        memcpy(out, from->base + start, from->at - start);
    return from->at - start;
}

static size_t unpack_fields(const struct layout *layout, struct cursor *from, uint8_t *out,
                            bool fold)
{
    size_t size = 0;
    for (const int8_t *field = layout->fields; *field != END; field++)
        size += unpack_field(*field, from, out ? out + size : NULL, fold);
    return size;
}

static const uint8_t *unpack_copy(struct arena *arena, const struct layout *layout,
                                  struct cursor from, size_t size, bool fold)
{
    uint8_t *bytes = arena_alloc(arena, size);
    if (bytes)
        unpack_fields(layout, &from, bytes, fold);
    return bytes;
}

struct rdata *rdata_unpack(struct arena *arena, uint16_t type, struct cursor *from)
{
    const struct layout *layout = layout_of(type);
    struct cursor start = *from;
    size_t size = unpack_fields(layout, from, NULL, false);
    if (cursor_left(from) != 0 || size > UINT16_MAX)
        cursor_fail(from);
    struct rdata *rdata = from->failed ? NULL : arena_alloc(arena, sizeof *rdata);
    if (!rdata)
        return NULL;
    rdata->size = (uint16_t)size;
    rdata->bytes = rdata->canonical = unpack_copy(arena, layout, start, size, false);
    if (!layout->keep_case && memchr(layout->fields, NAME, sizeof layout->fields))
        rdata->canonical = unpack_copy(arena, layout, start, size, true);
    return rdata->bytes && rdata->canonical ? rdata : NULL;
}

size_t rdata_expand(uint16_t type, struct cursor from, uint8_t *out)
{
    return unpack_fields(layout_of(type), &from, out, false);
}

size_t rdata_compressible_names(uint16_t type, const struct rdata *rdata,
                                size_t offsets[RDATA_MAX_NAMES])
{
    const struct layout *layout = layout_of(type);
    struct cursor cursor = cursor_over(rdata->bytes, rdata->size);
    size_t count = 0;
    for (const int8_t *field = layout->fields; layout->compress && *field != END; field++) {
        if (*field == NAME)
            offsets[count++] = cursor.at;
        unpack_field(*field, &cursor, NULL, false);
    }
    return count;
}

int rdata_compare(const struct rdata *a, const struct rdata *b)
{
    int order = memcmp(a->canonical, b->canonical, MIN(a->size, b->size));
    return order ? order : a->size - b->size;
}
