#include "dataplane/cache/answer.h"

#include "dataplane/base/random.h"
#include "validator/base/util.h"
#include "validator/wire/header.h"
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

static bool is_dnssec_type(uint16_t type)
{
    return type == TYPE_RRSIG || type == TYPE_NSEC || type == TYPE_NSEC3 || type == TYPE_DNSKEY ||
           type == TYPE_DS;
}

/* 0 if the type is no address. */
static size_t address_size(uint16_t type)
{
    return type == TYPE_A ? 4 : type == TYPE_AAAA ? 16 : 0;
}

/* Of an RRset in the answer to ANY. A CNAME ends such a question, so only a DNAME can be there just
 * to lead elsewhere. */
static bool matches_any(const struct answer *answer, const struct rrset *rrset, struct name asked)
{
    if (rrset->type != TYPE_DNAME || name_equal(rrset->owner, asked))
        return true;
    for (size_t i = 0; i < answer->count; i++) {
        const struct rrset *alias = answer->rrsets[i];
        if (alias->type == TYPE_CNAME && alias->records.first &&
            name_equal(alias_target(alias->records.first), rrset->owner))
            return true;
    }
    return false;
}

/* Where the RRset's records of this type go: its own, or its signatures. Without DO, a client gets
 * only the DNSSEC records that match its question (RFC 4035 3.2.1, RFC 3225 3). */
static enum answer_part part_of(const struct answer *answer, const struct rrset *rrset,
                                uint16_t type, struct question question)
{
    if (rrset->section == SECTION_AUTHORITY)
        return is_dnssec_type(type) ? PART_AUTHORITY_DNSSEC : PART_AUTHORITY;
    bool asked_for = question.type == TYPE_ANY ? matches_any(answer, rrset, question.name)
                                               : type == question.type && type == rrset->type;
    return is_dnssec_type(type) && !asked_for ? PART_ANSWER_DNSSEC : PART_ANSWER;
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

static void write_rrset(struct draft *draft, const struct answer *answer, const struct rrset *rrset,
                        enum answer_part part, struct question question)
{
    if (part_of(answer, rrset, rrset->type, question) == part)
        write_list(draft, rrset, rrset->type, &rrset->records);
    if (part_of(answer, rrset, TYPE_RRSIG, question) == part)
        write_list(draft, rrset, TYPE_RRSIG, &rrset->signatures);
}

/* A minimal answer to ANY is the first RRset, which should be of use: so keys and NSEC go last. */
static bool goes_last(const struct rrset *rrset, struct question question)
{
    return question.type == TYPE_ANY && is_dnssec_type(rrset->type);
}

static void write_part(struct draft *draft, const struct answer *answer, enum answer_part part,
                       struct question question)
{
    draft->writer.no_new_targets = part == PART_ANSWER_DNSSEC || part == PART_AUTHORITY;
    for (size_t i = 0; i < answer->count; i++)
        if (!goes_last(answer->rrsets[i], question))
            write_rrset(draft, answer, answer->rrsets[i], part, question);
    for (size_t i = 0; i < answer->count; i++)
        if (goes_last(answer->rrsets[i], question))
            write_rrset(draft, answer, answer->rrsets[i], part, question);
}

/* Only printable ASCII, so that no cut or control character can spoil it. */
static uint8_t copy_note(struct bytes note, char text[VERDICT_TEXT_SIZE])
{
    size_t size = MIN(note.size, (size_t)VERDICT_TEXT_SIZE);
    for (size_t i = 0; i < size; i++)
        text[i] = (char)(note.data[i] >= ' ' && note.data[i] <= '~' ? note.data[i] : '?');
    return (uint8_t)size;
}

static uint8_t write_text(const struct answer *answer, char text[VERDICT_TEXT_SIZE])
{
    enum reason reason = answer->verdict.reason;
    if (reason_is_block(reason) || reason_table[reason].ede == EDE_NONE)
        return copy_note(answer->note, text);
    return (uint8_t)verdict_to_text(answer->verdict, text);
}

struct answer_item *cached_answer_new(struct question question, const struct answer *answer,
                                      uint32_t received)
{
    return cached_answer_new_variant(&(struct cache_key){question}, &(struct provenance){0}, answer,
                                     received);
}

struct answer_item *cached_answer_new_variant(const struct cache_key *key,
                                              const struct provenance *provenance,
                                              const struct answer *answer, uint32_t received)
{
    struct question question = key->question;
    struct cached_answer head = {
        .stamp = provenance->has_client || provenance->is_scoped ? UINT32_MAX : 0, /* no plan's */
        .has_client = provenance->has_client,
        .is_scoped = provenance->is_scoped,
        .received = received,
        .signed_until = answer->signed_until,
        .reason = answer->verdict.reason,
        .rcode = answer->rcode,
        .has_data = answer->has_data,
        .nxname = answer->nxname,
    };
    struct draft draft;
    writer_start(&draft.writer, draft.message, sizeof draft.message, question);
    draft.start = draft.writer.at;
    draft.record_count = 0;
    for (enum answer_part part = 0; part < PART_COUNT; part++) {
        write_part(&draft, answer, part, question);
        head.part_end[part] = (uint16_t)(draft.writer.at - draft.start);
        head.records_end[part] = draft.record_count;
    }
    char text[VERDICT_TEXT_SIZE];
    head.text_size = write_text(answer, text);
    for (size_t i = 0; i < answer->count; i++) {
        const struct rrset *rrset = answer->rrsets[i];
        head.has_alias |= rrset->type == TYPE_CNAME;
        head.has_several_addresses |= address_size(rrset->type) > 0 && rrset->records.count > 1;
    }
    if (draft.writer.failed)
        return NULL;

    size_t offsets_size = draft.record_count * sizeof(uint16_t);
    size_t records_size = draft.writer.at - draft.start;
    size_t client_size = head.has_client ? sizeof provenance->client : 0;
    struct answer_item *item =
        answer_item_new(key, received + answer->ttl,
                        sizeof head + offsets_size + records_size + head.text_size + client_size);
    if (!item)
        return NULL;
    struct cached_answer *cached = answer_item_value(item);
    *cached = head;
    uint8_t *at = mempcpy(cached->ttl_offsets, draft.ttl_offsets, offsets_size);
    at = mempcpy(at, draft.message + draft.start, records_size);
    at = mempcpy(at, text, head.text_size);
    memcpy(at, &provenance->client, client_size);
    return item;
}

struct provenance cached_answer_provenance(const struct cached_answer *cached)
{
    struct provenance provenance = {cached->has_client, .is_scoped = cached->is_scoped};
    if (cached->has_client)
        provenance.client = ip_from_v6(cached_answer_text(cached).data + cached->text_size);
    return provenance;
}

/* The parts from `from` to `to`, both included. */
static inline uint16_t copy_aged(const struct cached_answer *cached, size_t from, size_t to,
                                 uint32_t now, uint8_t *out)
{
    size_t first = from > 0 ? cached->records_end[from - 1] : 0;
    size_t end = cached->records_end[to];
    if (first == end)
        return 0;
    size_t start = from > 0 ? cached->part_end[from - 1] : 0;
    const uint8_t *records = cached_answer_records(cached);
    memcpy(out, records + start, cached->part_end[to] - start);
    /* Another worker's clock may be a moment ahead of ours. */
    uint32_t age = now > cached->received ? now - cached->received : 0;
    for (size_t i = first; i < end; i++) {
        size_t offset = cached->ttl_offsets[i];
        uint32_t ttl = load32(records + offset);
        store32(out + offset - start, ttl - MIN(ttl, age));
    }
    return (uint16_t)(end - first);
}

uint16_t cached_answer_copy_part(const struct cached_answer *cached, enum answer_part part,
                                 uint32_t now, uint8_t *out)
{
    return copy_aged(cached, part, part, now, out);
}

void cached_answer_copy_parts(const struct cached_answer *cached, size_t parts, uint32_t now,
                              uint8_t *out)
{
    copy_aged(cached, 0, parts - 1, now, out);
}

void cached_answer_set_ttls(const struct cached_answer *cached, enum answer_part part, uint32_t ttl,
                            uint8_t *copy)
{
    size_t start = part > 0 ? cached->part_end[part - 1] : 0;
    for (size_t i = part > 0 ? cached->records_end[part - 1] : 0; i < cached->records_end[part];
         i++)
        store32(copy + cached->ttl_offsets[i] - start, ttl);
}

/* The type and class stand before the TTL, and the data's size after it. */
static uint16_t record_type(const struct cached_answer *cached, size_t index)
{
    return load16(cached_answer_records(cached) + cached->ttl_offsets[index] - 4);
}

static size_t data_size(const struct cached_answer *cached, size_t index)
{
    return load16(cached_answer_records(cached) + cached->ttl_offsets[index] + 4);
}

static size_t data_offset(const struct cached_answer *cached, size_t index)
{
    return cached->ttl_offsets[index] + 6UL;
}

uint16_t cached_answer_first_rrset(const struct cached_answer *cached, size_t *size)
{
    uint16_t count = 0;
    uint16_t chosen = 0;
    for (*size = 0; count < cached->records_end[PART_ANSWER]; count++) {
        uint16_t type = record_type(cached, count);
        bool leads_there = cached->has_alias && (type == TYPE_DNAME || type == TYPE_CNAME);
        if (type != TYPE_RRSIG && !leads_there) {
            if (chosen && type != chosen)
                break;
            chosen = type;
        }
        *size = data_offset(cached, count) + data_size(cached, count);
    }
    return count;
}

/* Fisher and Yates, inside out; taking turns would fall into step with clients that ask in a
 * pattern. The records of an RRset differ only in their data, which no pointer leads into, so only
 * that moves. Signatures cover the canonical order (RFC 4034 6.3). */
void cached_answer_shuffle_addresses(const struct cached_answer *cached, uint64_t *state,
                                     uint8_t *copy)
{
    size_t first = 0; /* of the RRset */
    for (size_t i = 1; i < cached->records_end[PART_ANSWER]; i++) {
        uint16_t type = record_type(cached, i);
        size_t size = address_size(type);
        if (size == 0 || type != record_type(cached, first) || data_size(cached, i) != size ||
            data_size(cached, first) != size) {
            first = i;
            continue;
        }
        uint8_t *place =
            copy + data_offset(cached, first + random_draw_below(state, i - first + 1));
        memmove(copy + data_offset(cached, i), place, size);
        memcpy(place, cached_answer_records(cached) + data_offset(cached, i), size);
    }
}

size_t cached_answer_to_message(const struct answer_item *item, uint32_t now,
                                uint8_t out[DNS_MAX_MESSAGE])
{
    const struct cached_answer *cached = answer_item_value(item);
    uint16_t answers = cached->records_end[PART_ANSWER_DNSSEC];
    header_write(out, (struct header){0, FLAG_QR | FLAG_RA | cached->rcode, 1, answers,
                                      cached->records_end[PART_COUNT - 1] - answers});
    uint8_t *at = mempcpy(out + DNS_HEADER_SIZE, cache_item_key(&item->head), item->head.name_size);
    store32(at, (uint32_t)item->head.type << 16 | CLASS_IN);
    at += 4;
    for (enum answer_part part = 0; part < PART_COUNT;
         at += cached_answer_part_size(cached, part++))
        cached_answer_copy_part(cached, part, now, at);
    return (size_t)(at - out);
}

bool cached_answer_has_alias_to(const struct answer_item *item,
                                bool (*matches)(const void *context, struct name target),
                                const void *context)
{
    const struct cached_answer *cached = answer_item_value(item);
    if (!cached->has_alias)
        return false;
    uint8_t message[DNS_MAX_MESSAGE];
    struct cursor cursor = cursor_over(message, cached_answer_to_message(item, 0, message));
    cursor_take(&cursor, DNS_HEADER_SIZE + item->head.name_size + 4UL);
    for (size_t i = 0; i < cached->records_end[PART_ANSWER]; i++) {
        struct record record;
        record_read(&cursor, &record);
        if (record.type == TYPE_CNAME && matches(context, name_read(&record.data, &record.owner)))
            return true;
    }
    return false;
}
