#include "dataplane/rewrite/draft.h"

enum {
    MAX_POINTER = 0x3fff,
};

void reply_draft_start(struct reply_draft *draft, uint8_t *records, struct name question)
{
    draft->records = records;
    draft->size = draft->needed_size = 0;
    draft->offset = DNS_HEADER_SIZE + (size_t)question.size + 4;
    memset(draft->counts, 0, sizeof draft->counts);
    draft->is_too_large = false;
    draft->name_at = DNS_HEADER_SIZE;
    name_store(&draft->name, question);
}

/* Writes all that stands before the data, and returns where that goes; or NULL. */
static uint8_t *start_record(struct reply_draft *draft, enum section section, struct name owner,
                             uint16_t type, uint32_t ttl, size_t data_size)
{
    bool is_at_name = name_equal(owner, name_of(&draft->name));
    bool points = is_at_name && draft->name_at <= MAX_POINTER;
    size_t size = (points ? 2 : (size_t)owner.size) + DNS_RECORD_FIXED_SIZE + data_size;
    draft->is_too_large |= size > DRAFT_CAPACITY - draft->size;
    if (draft->is_too_large)
        return NULL;
    uint8_t *at = draft->records + draft->size;
    if (points) {
        store16(at, (uint16_t)(DNS_POINTER | draft->name_at));
        at += 2;
    } else {
        at = mempcpy(at, owner.wire, owner.size);
    }
    store32(at, (uint32_t)type << 16 | CLASS_IN);
    store32(at + 4, ttl);
    store16(at + 8, (uint16_t)data_size);
    draft->size += size;
    if (section != SECTION_ADDITIONAL)
        draft->needed_size = draft->size;
    draft->counts[section]++;
    return at + DNS_RECORD_FIXED_SIZE;
}

static void add(struct reply_draft *draft, enum section section, struct name owner, uint16_t type,
                uint32_t ttl, struct bytes data)
{
    uint8_t *at = start_record(draft, section, owner, type, ttl, data.size);
    if (!at)
        return;
    memcpy(at, data.data, data.size);
    if (type == TYPE_CNAME && section == SECTION_ANSWER &&
        name_equal(owner, name_of(&draft->name))) {
        struct cursor target = cursor_over(at, data.size);
        name_read(&target, &draft->name);
        draft->name_at = draft->offset + (size_t)(at - draft->records);
    }
}

void reply_draft_add(struct reply_draft *draft, enum section section, struct name owner,
                     struct bytes record)
{
    add(draft, section, owner, load16(record.data), load32(record.data + 4),
        (struct bytes){record.data + DNS_RECORD_FIXED_SIZE, record.size - DNS_RECORD_FIXED_SIZE});
}

void reply_draft_add_data(struct reply_draft *draft, uint16_t type, uint32_t ttl, struct bytes data)
{
    add(draft, SECTION_ANSWER, name_of(&draft->name), type, ttl, data);
}

void reply_draft_add_alias(struct reply_draft *draft, uint32_t ttl, struct name target)
{
    reply_draft_add_data(draft, TYPE_CNAME, ttl, (struct bytes){target.wire, target.size});
}

void reply_draft_add_extra(struct reply_draft *draft, struct name owner, uint16_t type,
                           uint32_t ttl, struct bytes data)
{
    add(draft, SECTION_ADDITIONAL, owner, type, ttl, data);
}

void reply_draft_copy(struct reply_draft *draft, enum section section, const struct record *record)
{
    if (record->type == TYPE_RRSIG)
        return;
    struct name owner = name_of(&record->owner);
    struct cursor from = record->data;
    if (record->type == TYPE_CNAME) {
        uint8_t target[NAME_MAX_SIZE];
        add(draft, section, owner, TYPE_CNAME, record->ttl,
            (struct bytes){target, name_unpack(&from, target)});
        return;
    }
    uint8_t *at = start_record(draft, section, owner, record->type, record->ttl,
                               rdata_expand(record->type, from, NULL));
    if (at)
        rdata_expand(record->type, from, at);
}

struct cursor reply_draft_copy_aliases(struct reply_draft *draft,
                                       const struct unpacked_answer *answer, size_t step)
{
    struct cursor part = unpacked_part(answer, PART_ANSWER);
    struct record record;
    for (size_t reached = 0; reached < step && unpacked_next(&part, &record);) {
        reached += record.type == TYPE_CNAME &&
                   name_equal(name_of(&record.owner), name_of(&answer->steps[reached]));
        reply_draft_copy(draft, SECTION_ANSWER, &record);
    }
    return part;
}

void reply_draft_copy_authority(struct reply_draft *draft, const struct unpacked_answer *answer)
{
    struct cursor part = unpacked_part(answer, PART_AUTHORITY);
    for (struct record record; unpacked_next(&part, &record);)
        reply_draft_copy(draft, SECTION_AUTHORITY, &record);
}
