#include "validator/response/message.h"

#include "validator/base/util.h"
#include "validator/wire/header.h"

enum {
    EFFORT_UNPACK_AND_SORT = 40,
};

struct parser {
    struct message *message;
    struct arena *arena;
    struct rrset **tail;
    struct record record;
    enum section section;
    struct work *work;
    struct rrset *latest; /* that was looked for: the next record most likely belongs to it too */
};

static bool rrset_is(const struct rrset *rrset, enum section section, struct name owner,
                     uint16_t type)
{
    return rrset->type == type && rrset->section == section && name_equal(rrset->owner, owner);
}

struct rrset *message_find(const struct message *message, enum section section, struct name owner,
                           uint16_t type)
{
    struct rrset *rrset = message->rrsets;
    while (rrset && !rrset_is(rrset, section, owner, type))
        rrset = rrset->next;
    return rrset;
}

enum reason message_append(struct message *message, const struct message *later)
{
    if (message->rrset_count + later->rrset_count > MESSAGE_MAX_RRSETS)
        return REASON_TOO_LARGE;
    struct rrset **tail = &message->rrsets;
    while (*tail)
        tail = &(*tail)->next;
    *tail = later->rrsets;
    message->rrset_count += later->rrset_count;
    message->signature_count += later->signature_count;
    message->authority_count += later->authority_count;
    message->most_labels = MAX(message->most_labels, later->most_labels);
    message->rcode = later->rcode;
    return REASON_NONE;
}

static bool is_apex_nsec(const struct rdata *nsec)
{
    return types_have(nsec_types(nsec), TYPE_SOA);
}

/* The parent's and the child's NSEC at a cut share an owner but are two RRsets (RFC 4035 5.3.2).
 * Returns the one on the given side, looking from `rrset` on. */
static struct rrset *nsec_on_side(struct rrset *rrset, bool apex)
{
    for (struct rrset *other = rrset; other; other = other->next)
        if (rrset_is(other, rrset->section, rrset->owner, TYPE_NSEC) &&
            is_apex_nsec(other->records.first) == apex)
            return other;
    return NULL;
}

/* For the record in hand. */
static struct rrset *find_rrset(struct parser *parser, uint16_t type)
{
    struct name owner = name_of(&parser->record.owner);
    if (type == TYPE_NSEC || !parser->latest ||
        !rrset_is(parser->latest, parser->section, owner, type)) {
        work_spend(parser->work, parser->message->rrset_count * (2 + owner.size / 64U));
        parser->latest = message_find(parser->message, parser->section, owner, type);
    }
    return parser->latest;
}

static void note_name(struct parser *parser, struct name name)
{
    parser->message->authority_count += parser->section == SECTION_AUTHORITY;
    parser->message->most_labels = MAX(parser->message->most_labels, name.labels);
}

static struct rrset *start_rrset(struct parser *parser)
{
    struct name owner = name_of(&parser->record.owner);
    owner.wire = arena_copy(parser->arena, owner.wire, owner.size);
    struct rrset *rrset = arena_alloc(parser->arena, sizeof *rrset);
    if (!rrset || !owner.wire || ++parser->message->rrset_count > MESSAGE_MAX_RRSETS)
        return NULL;
    rrset->owner = owner;
    rrset->type = parser->record.type;
    rrset->section = parser->section;
    rrset->ttl = UINT32_MAX;
    *parser->tail = rrset;
    parser->tail = &rrset->next;
    note_name(parser, owner);
    return rrset;
}

static void lower_ttl(struct rrset *rrset, uint32_t ttl)
{
    rrset->ttl = MIN(rrset->ttl, ttl > INT32_MAX ? 0 : ttl); /* RFC 2181 8 */
}

static enum reason add_record(struct parser *parser, struct rdata *rdata)
{
    const struct record *record = &parser->record;
    struct rrset *rrset = find_rrset(parser, record->type);
    if (rrset && record->type == TYPE_NSEC)
        rrset = nsec_on_side(rrset, is_apex_nsec(rdata));
    if (!rrset)
        rrset = start_rrset(parser);
    if (!rrset)
        return REASON_TOO_LARGE;
    rdata_list_append(&rrset->records, rdata);
    lower_ttl(rrset, record->ttl);
    return REASON_NONE;
}

static enum reason add_signature(struct parser *parser, struct rdata *rdata)
{
    struct rrsig rrsig = rrsig_of(rdata);
    struct rrset *rrset = find_rrset(parser, rrsig.covered);
    /* Labels tells an apex even where the signer is not the zone's own name, as under a DS2. */
    if (rrset && rrset->type == TYPE_NSEC)
        rrset = nsec_on_side(rrset, rrsig.labels <= rrsig.signer.labels) ?: rrset;
    if (rrset && rrset->type != TYPE_RRSIG) {
        rdata_list_append(&rrset->signatures, rdata);
        lower_ttl(rrset, parser->record.ttl);
        parser->message->signature_count++;
        note_name(parser, rrsig.signer);
    }
    return REASON_NONE;
}

static enum reason take_record(struct parser *parser, bool signature_pass)
{
    struct record *record = &parser->record;
    if (record->type == TYPE_OPT) {
        parser->message->rcode |= record->ttl >> 24 << 4;
        return REASON_NONE;
    }
    if (parser->section == SECTION_ADDITIONAL || record->rclass != CLASS_IN)
        return REASON_NONE;
    bool asked_for = parser->message->question_type == TYPE_RRSIG;
    bool wanted = record->type == TYPE_RRSIG ? signature_pass || asked_for : !signature_pass;
    if (!wanted)
        return REASON_NONE;
    struct rdata *rdata = rdata_unpack(parser->arena, record->type, &record->data);
    if (!rdata)
        return record->data.failed ? REASON_MALFORMED : REASON_TOO_LARGE;
    size_t names = rdata->canonical != rdata->bytes || record->type == TYPE_NSEC ? 2 : 0;
    work_spend(parser->work, EFFORT_UNPACK_AND_SORT + names * MIN(rdata->size, 2 * NAME_MAX_SIZE) +
                                 rdata->size / 8U);
    return signature_pass ? add_signature(parser, rdata) : add_record(parser, rdata);
}

static enum reason read_sections(struct parser *parser, struct cursor cursor, struct header header,
                                 bool signature_pass)
{
    const uint16_t counts[] = {header.answers, header.authorities, header.additionals};
    for (size_t section = 0; section < COUNT_OF(counts); section++) {
        parser->section = section;
        for (unsigned i = 0; i < counts[section]; i++) {
            record_read(&cursor, &parser->record);
            if (!work_spend(parser->work, EFFORT_RECORD + 2UL * parser->record.owner.labels))
                return REASON_OVER_BUDGET;
            enum reason reason =
                cursor.failed ? REASON_MALFORMED : take_record(parser, signature_pass);
            if (reason)
                return reason;
        }
    }
    return REASON_NONE;
}

enum reason message_parse(struct message *message, struct arena *arena, const uint8_t *wire,
                          size_t size)
{
    return message_parse_within(message, arena, (struct bytes){wire, size}, &(struct work){0});
}

enum reason message_parse_within(struct message *message, struct arena *arena, struct bytes wire,
                                 struct work *work)
{
    struct parser parser = {message, arena, &message->rrsets, .work = work};
    struct cursor cursor = cursor_over(wire.data, wire.size);
    struct header header = header_read(&cursor);
    *message = (struct message){.flags = header.flags, .rcode = header.flags & FLAG_RCODE};
    name_read(&cursor, &parser.record.owner);
    message->question_type = cursor_u16(&cursor);
    cursor_u16(&cursor);
    if (cursor.failed || header.questions != 1)
        return REASON_MALFORMED;

    /* Two passes, because a signature may come before the records that it covers. */
    enum reason reason = read_sections(&parser, cursor, header, false);
    if (!reason)
        reason = read_sections(&parser, cursor, header, true);
    for (struct rrset *rrset = message->rrsets; rrset && !reason; rrset = rrset->next)
        if (!rrset_finish(rrset, arena))
            reason = REASON_TOO_LARGE;
    return reason;
}
