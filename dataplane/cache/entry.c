#include "dataplane/cache/entry.h"

#include "validator/util.h"
#include "validator/wire/writer.h"

enum {
    MAX_RECORDS = DNS_MAX_MESSAGE / (1 + DNS_RECORD_FIXED_SIZE),
};

struct draft {
    struct writer writer;
    size_t start; /* of the records */
    uint16_t record_count;
    uint16_t ttl_offsets[MAX_RECORDS];
    uint8_t message[DNS_MAX_MESSAGE - DNS_OPT_SIZE];
};

/* RFC 4035 3.2.1: without DO, DNSSEC records go only to a client that names their type. */
static enum entry_part part_of(const struct rrset *rrset, uint16_t type, uint16_t question_type)
{
    bool dnssec = type == TYPE_RRSIG || type == TYPE_NSEC || type == TYPE_NSEC3 ||
                  type == TYPE_DNSKEY || type == TYPE_DS;
    if (rrset->section == SECTION_AUTHORITY)
        return dnssec ? PART_AUTHORITY_DNSSEC : PART_AUTHORITY;
    bool asked_for = type == question_type && type == rrset->type;
    return dnssec && !asked_for ? PART_ANSWER_DNSSEC : PART_ANSWER;
}

static void write_list(struct draft *draft, const struct rrset *rrset, uint16_t type,
                       const struct rdata_list *list)
{
    for (const struct rdata *rdata = list->first; rdata; rdata = rdata->next) {
        size_t ttl_at = writer_record(&draft->writer, rrset->owner, type, rrset->ttl, rdata);
        if (draft->writer.failed)
            return;
        draft->ttl_offsets[draft->record_count++] = (uint16_t)(ttl_at - draft->start);
    }
}

static void write_part(struct draft *draft, const struct answer *answer, enum entry_part part,
                       uint16_t question_type)
{
    draft->writer.no_new_targets = part == PART_ANSWER_DNSSEC || part == PART_AUTHORITY;
    for (size_t i = 0; i < answer->count; i++) {
        const struct rrset *rrset = answer->rrsets[i];
        if (part_of(rrset, rrset->type, question_type) == part)
            write_list(draft, rrset, rrset->type, &rrset->records);
        if (part_of(rrset, TYPE_RRSIG, question_type) == part)
            write_list(draft, rrset, TYPE_RRSIG, &rrset->signatures);
    }
}

struct cache_item *entry_new(struct question question, const struct answer *answer,
                             uint32_t received)
{
    struct entry head = {
        .received = received,
        .reason = answer->verdict.reason,
        .rcode = answer->rcode,
        .has_data = answer->has_data,
        .nxname = answer->nxname,
    };
    struct draft draft;
    writer_start(&draft.writer, draft.message, sizeof draft.message, question);
    draft.start = draft.writer.at;
    draft.record_count = 0;
    for (enum entry_part part = 0; part < PART_COUNT; part++) {
        write_part(&draft, answer, part, question.type);
        head.part_end[part] = (uint16_t)(draft.writer.at - draft.start);
        head.records_end[part] = draft.record_count;
    }
    char text[VERDICT_TEXT_SIZE];
    if (reason_table[head.reason].ede != EDE_NONE)
        head.text_size = (uint8_t)verdict_to_text(answer->verdict, text);
    if (draft.writer.failed)
        return NULL;

    size_t offsets_size = draft.record_count * sizeof(uint16_t);
    size_t records_size = draft.writer.at - draft.start;
    struct cache_item *item =
        cache_item_new(question, received + answer->ttl,
                       sizeof head + offsets_size + records_size + head.text_size);
    if (!item)
        return NULL;
    struct entry *entry = cache_item_payload(item);
    *entry = head;
    uint8_t *at = mempcpy(entry->ttl_offsets, draft.ttl_offsets, offsets_size);
    at = mempcpy(at, draft.message + draft.start, records_size);
    memcpy(at, text, head.text_size);
    return item;
}

uint16_t entry_copy_part(const struct entry *entry, enum entry_part part, uint32_t now,
                         uint8_t *out)
{
    size_t first = part > 0 ? entry->records_end[part - 1] : 0;
    if (first == entry->records_end[part])
        return 0;
    size_t start = part > 0 ? entry->part_end[part - 1] : 0;
    const uint8_t *records = entry_records(entry);
    memcpy(out, records + start, entry->part_end[part] - start);
    /* Another worker's clock may be a moment ahead of ours. */
    uint32_t age = now > entry->received ? now - entry->received : 0;
    for (size_t i = first; i < entry->records_end[part]; i++) {
        uint32_t ttl = load32(records + entry->ttl_offsets[i]);
        store32(out + entry->ttl_offsets[i] - start, ttl - MIN(ttl, age));
    }
    return (uint16_t)(entry->records_end[part] - first);
}
