#include "validator/wire/writer.h"

enum {
    MAX_POINTER = 0x3fff,
};

static void put(struct writer *writer, const void *bytes, size_t size)
{
    writer->failed |= size > writer->end - writer->at;
    if (writer->failed)
        return;
    memcpy(writer->base + writer->at, bytes, size);
    writer->at += size;
}

static void put16(struct writer *writer, uint16_t value)
{
    uint8_t bytes[2];
    store16(bytes, value);
    put(writer, bytes, sizeof bytes);
}

static uint16_t find_target(const struct writer *writer, struct name name)
{
    for (size_t i = writer->latest[name.size]; i > 0; i = writer->targets[i - 1].before)
        if (memcmp(writer->targets[i - 1].name, name.wire, name.size) == 0)
            return writer->targets[i - 1].offset;
    return 0;
}

static void add_target(struct writer *writer, struct name name)
{
    size_t i = writer->target_count;
    if (writer->no_new_targets || i == WRITER_MAX_TARGETS || writer->at > MAX_POINTER)
        return;
    writer->targets[i].name = name.wire;
    writer->targets[i].before = writer->latest[name.size];
    writer->targets[i].offset = (uint16_t)writer->at;
    writer->latest[name.size] = (uint8_t)++writer->target_count;
}

/* `spelling` is the same name in the case to write. */
static void put_name(struct writer *writer, struct name name, const uint8_t *spelling)
{
    for (; name.labels > 0 && !writer->failed; name = name_parent(name)) {
        uint16_t target = find_target(writer, name);
        if (target) {
            put16(writer, DNS_POINTER | target);
            return;
        }
        add_target(writer, name);
        put(writer, spelling, 1 + (size_t)name.wire[0]);
        spelling += 1 + name.wire[0];
    }
    put(writer, "", 1);
}

void writer_start(struct writer *writer, uint8_t *buffer, size_t size, struct question question)
{
    static const uint8_t header[DNS_HEADER_SIZE];
    writer->base = buffer;
    writer->end = size;
    writer->at = writer->target_count = 0;
    writer->failed = writer->no_new_targets = false;
    memset(writer->latest, 0, sizeof writer->latest);
    put(writer, header, sizeof header);
    put_name(writer, question.name, question.name.wire);
    put16(writer, question.type);
    put16(writer, CLASS_IN);
}

static void put_rdata(struct writer *writer, uint16_t type, const struct rdata *rdata)
{
    size_t names[RDATA_MAX_NAMES];
    size_t count = rdata_compressible_names(type, rdata, names);
    size_t done = 0;
    for (size_t i = 0; i < count; i++) {
        struct name name = name_over(rdata->canonical + names[i]);
        put(writer, rdata->bytes + done, names[i] - done);
        put_name(writer, name, rdata->bytes + names[i]);
        done = names[i] + name.size;
    }
    put(writer, rdata->bytes + done, rdata->size - done);
}

size_t writer_record(struct writer *writer, struct name owner, uint16_t type, uint32_t ttl,
                     const struct rdata *rdata)
{
    put_name(writer, owner, owner.wire);
    uint8_t fixed[10] = {0}; /* the type, class, TTL and length */
    store16(fixed, type);
    store16(fixed + 2, CLASS_IN);
    store32(fixed + 4, ttl);
    size_t ttl_offset = writer->at + 4;
    put(writer, fixed, sizeof fixed);
    size_t start = writer->at;
    put_rdata(writer, type, rdata);
    if (!writer->failed)
        store16(writer->base + start - 2, (uint16_t)(writer->at - start));
    return ttl_offset;
}
