#include "control/rewrite/transfer.h"

#include <stdio.h>
#include <stdlib.h>

#include "control/rewrite/lists/rpz.h"
#include "control/rewrite/spec.h"
#include "dataplane/rules/rule_builder.h"
#include "validator/base/util.h"

enum {
    MAX_UNSIGNED = 99, /* messages in a row; RFC 8945 5.3.1 */
    SOA_NUMBERS_SIZE = 20,
    MAX_SOA = DNS_RECORD_FIXED_SIZE + 2 * NAME_MAX_SIZE + SOA_NUMBERS_SIZE,
};

enum stage {
    STAGE_FIRST,  /* the SOA of the newest version comes first */
    STAGE_SECOND, /* and the next record tells the two forms apart */
    STAGE_WHOLE,
    STAGE_REMOVING,
    STAGE_ADDING,
    STAGE_END,
};

struct transfer {
    struct transfer_request request;
    struct tsig_session tsig;
    unsigned unsigned_messages;
    uint64_t messages, records, bytes;
    enum stage stage;
    uint32_t newest, reached; /* serials */
    uint8_t soa[MAX_SOA];
    size_t soa_size;
    struct rule_builder *builder;
    struct arena arena;
    struct transfer_report report;
    struct rpz_result result;
};

#define FAIL(...) (fail(error, __VA_ARGS__), TRANSFER_FAILED)

static bool has_key(const struct transfer *transfer)
{
    return transfer->request.key->secret_size > 0;
}

struct transfer *transfer_new(const struct transfer_request *request)
{
    struct transfer *transfer = calloc(1, sizeof *transfer);
    if (!transfer)
        return NULL;
    transfer->request = *request;
    transfer->report.added.format = LIST_RPZ;
    if (has_key(transfer))
        tsig_open(&transfer->tsig, request->key); /* a failure shows when it signs */
    return transfer;
}

void transfer_free(struct transfer *transfer)
{
    if (!transfer)
        return;
    if (transfer->builder)
        rule_builder_abandon(transfer->builder);
    tsig_close(&transfer->tsig);
    arena_free(&transfer->arena);
    free(transfer);
}

size_t transfer_query(struct transfer *transfer, uint8_t out[TRANSFER_MAX_QUERY], uint64_t now)
{
    const struct transfer_request *request = &transfer->request;
    memset(out, 0, TRANSFER_MAX_QUERY);
    header_write(out, (struct header){request->id, .questions = 1, .authorities = !!request->base});
    uint8_t *at = mempcpy(out + DNS_HEADER_SIZE, request->origin.wire, request->origin.size);
    store16(at, request->base ? TYPE_IXFR : TYPE_AXFR);
    store16(at + 2, CLASS_IN);
    at += 4;
    if (request->base) { /* only the serial counts, so its two names are the root */
        store16(at, DNS_POINTER | DNS_HEADER_SIZE);
        store16(at + 2, TYPE_SOA);
        store16(at + 4, CLASS_IN);
        store16(at + 10, 2 + SOA_NUMBERS_SIZE);
        at += 2 + DNS_RECORD_FIXED_SIZE + 2;
        store32(at, soa_of_table(request->base).serial);
        at += SOA_NUMBERS_SIZE;
    }
    size_t size = (size_t)(at - out);
    return has_key(transfer) ? tsig_sign(&transfer->tsig, out, size,
                                         &(struct tsig_record){.time = now, .fudge = TSIG_FUDGE})
                             : size;
}

static const char *tsig_trouble(unsigned code)
{
    switch (code) {
    case TSIG_BADKEY:
        return "BADKEY; compare the key's name and algorithm on both sides";
    case TSIG_BADSIG:
        return "BADSIG; compare the key's secret on both sides";
    case TSIG_BADTIME:
        return "BADTIME; compare the clocks on both sides";
    case TSIG_BADTRUNC:
        return "BADTRUNC; use a key whose signatures are not shortened";
    default:
        return "it is malformed";
    }
}

static bool check_signature(struct transfer *transfer, struct bytes message,
                            const struct tsig_record *tsig, uint64_t now, struct error *error)
{
    if (tsig->offset == 0) {
        if (transfer->messages == 1 || ++transfer->unsigned_messages > MAX_UNSIGNED)
            return fail(error, "the transfer has no TSIG signature");
        tsig_cover(&transfer->tsig, message);
        return true;
    }
    transfer->unsigned_messages = 0;
    enum tsig_error code = tsig_verify(&transfer->tsig, message, tsig, now);
    return code == TSIG_GOOD ||
           fail(error, "the transfer's TSIG signature is bad: %s", tsig_trouble(code));
}

static enum transfer_status refusal(unsigned rcode, struct error *error)
{
    switch (rcode) {
    case RCODE_REFUSED:
        return FAIL("the primary answered REFUSED; check whom it allows to transfer");
    case RCODE_NOTAUTH:
        return FAIL("the primary answered NOTAUTH; check the zone's name");
    case RCODE_SERVFAIL:
        return FAIL("the primary answered SERVFAIL; check that it has loaded the zone");
    default:
        return FAIL("the primary answered with rcode %u", rcode);
    }
}

static enum transfer_status take_first(struct transfer *transfer, struct error *error)
{
    const struct transfer_request *request = &transfer->request;
    struct bytes soa = transfer->result.rule.records;
    uint32_t serial = transfer->newest = transfer->result.serial;
    if (request->held.exists && (int32_t)(serial - request->held.serial) < 0) { /* RFC 1982 */
        fail(error,
             "the primary's serial %u is older than our %u; `policy refresh NAME --full` takes "
             "its zone all the same",
             serial, request->held.serial);
        return TRANSFER_DENIED;
    }
    struct soa ours = request->base ? soa_of_table(request->base) : request->held;
    if (ours.exists && serial == ours.serial)
        return TRANSFER_UNCHANGED;
    transfer->soa_size = MIN(soa.size, sizeof transfer->soa);
    memcpy(transfer->soa, soa.data, transfer->soa_size);
    transfer->stage = STAGE_SECOND;
    return TRANSFER_GOING;
}

static bool start_table(struct transfer *transfer, bool is_soa)
{
    const struct rule_table *base = transfer->request.base;
    struct soa ours = soa_of_table(base);
    transfer->reached = ours.serial;
    transfer->report.incremental = is_soa && base && transfer->result.serial == ours.serial;
    transfer->stage = transfer->report.incremental ? STAGE_ADDING : STAGE_WHOLE;
    transfer->builder = transfer->report.incremental ? rule_builder_update(base, SOURCE_LIMITS)
                                                     : rule_builder_new(SOURCE_LIMITS);
    return transfer->builder != NULL;
}

/* RFC 1995 4: each step has the older SOA, what goes, the newer SOA, and what comes. */
static bool take_soa(struct transfer *transfer, uint32_t serial)
{
    if (transfer->stage == STAGE_REMOVING) {
        transfer->reached = serial;
        transfer->stage = STAGE_ADDING;
        return true;
    }
    uint32_t expected = transfer->stage == STAGE_WHOLE ? transfer->newest : transfer->reached;
    transfer->stage = serial == transfer->newest ? STAGE_END : STAGE_REMOVING;
    return serial == expected;
}

static void skip(struct transfer *transfer, struct name owner, enum list_skip why)
{
    struct list_report *report = &transfer->report.added;
    if (transfer->stage == STAGE_REMOVING) {
        transfer->report.no_longer_skipped[why]++;
        return;
    }
    report->skipped[why]++;
    if (why == SKIP_NAME_SERVER || report->bad_line_count == LIST_BAD_LINES)
        return;
    struct list_bad_line *line = &report->bad_lines[report->bad_line_count++];
    char text[NAME_TEXT_SIZE];
    *line = (struct list_bad_line){transfer->records, why};
    snprintf(line->text, sizeof line->text, "%.*s", LIST_BAD_LINE_SIZE - 1,
             name_to_text(owner, text));
}

static enum transfer_status take_rule(struct transfer *transfer, struct error *error)
{
    bool removing = transfer->stage == STAGE_REMOVING;
    ++*(removing ? &transfer->report.removed : &transfer->report.added.rules);
    if ((removing ? rule_builder_remove : rule_builder_add)(transfer->builder,
                                                            &transfer->result.rule))
        return TRANSFER_GOING;
    rule_table_free(rule_builder_finish(transfer->builder, NULL, error)); /* to learn why */
    transfer->builder = NULL;
    return TRANSFER_FAILED;
}

static enum rpz_meaning interpret(struct transfer *transfer, struct record *record)
{
    if (transfer->arena.held > ARENA_MAX / 2)
        arena_free(&transfer->arena);
    const struct rdata *rdata = rdata_unpack(&transfer->arena, record->type, &record->data);
    transfer->result.why = SKIP_MALFORMED;
    if (!rdata || record->rclass != CLASS_IN)
        return RPZ_SKIPPED;
    struct rpz_record plain = {
        name_of(&record->owner), record->type, record->ttl, {rdata->canonical, rdata->size}};
    return rpz_interpret(&transfer->result, transfer->request.origin, &plain);
}

static enum transfer_status take_record(struct transfer *transfer, struct record *record,
                                        struct error *error)
{
    enum rpz_meaning meaning = interpret(transfer, record);
    transfer->records++;
    if (transfer->stage == STAGE_END)
        return FAIL("the transfer goes on after its last SOA record");
    if (transfer->stage == STAGE_FIRST)
        return meaning == RPZ_SOA ? take_first(transfer, error)
                                  : FAIL("the transfer does not start with the zone's SOA record");
    if (transfer->stage == STAGE_SECOND && !start_table(transfer, meaning == RPZ_SOA))
        return FAIL("out of memory");
    if (meaning == RPZ_SOA && !take_soa(transfer, transfer->result.serial))
        return FAIL("the transfer's serials do not fit together");
    if (meaning == RPZ_SKIPPED)
        skip(transfer, name_of(&record->owner), transfer->result.why);
    return meaning == RPZ_RULE ? take_rule(transfer, error) : TRANSFER_GOING;
}

static enum transfer_status take_records(struct transfer *transfer, struct cursor *cursor,
                                         struct header header, struct error *error)
{
    struct record record;
    for (unsigned i = 0; i < header.questions; i++) {
        if (!name_equal(name_read(cursor, &record.owner), transfer->request.origin))
            return FAIL("the primary answered for another zone");
        cursor_u32(cursor);
    }
    if (header.answers == 0 && transfer->stage == STAGE_FIRST)
        return FAIL("the primary answered with no records; check that it serves the zone");
    for (unsigned i = 0; i < header.answers; i++) {
        record_read(cursor, &record);
        enum transfer_status status = cursor->failed ? FAIL("the transfer has a malformed message")
                                                     : take_record(transfer, &record, error);
        if (status != TRANSFER_GOING)
            return status;
    }
    return transfer->stage == STAGE_END ? TRANSFER_COMPLETE : TRANSFER_GOING;
}

enum transfer_status transfer_take(struct transfer *transfer, struct bytes message, uint64_t now,
                                   struct error *error)
{
    struct cursor cursor = cursor_over(message.data, message.size);
    struct header header = header_read(&cursor);
    struct tsig_record tsig;
    transfer->messages++;
    transfer->bytes += message.size;
    if (transfer->bytes > SOURCE_MAX_BYTES)
        return FAIL("it is larger than the limit of %u MiB", (unsigned)(SOURCE_MAX_BYTES >> 20));
    if (!tsig_find(&tsig, message) || header.id != transfer->request.id ||
        (header.flags & (FLAG_QR | FLAG_OPCODE | FLAG_TC)) != FLAG_QR)
        return FAIL("the transfer has a malformed message");
    if (tsig.offset > 0 && tsig.error != 0) {
        fail(error, "the primary rejects our TSIG signature: %s", tsig_trouble(tsig.error));
        return TRANSFER_DENIED;
    }
    if (header.flags & FLAG_RCODE)
        return refusal(header.flags & FLAG_RCODE, error);
    if (has_key(transfer) && !check_signature(transfer, message, &tsig, now, error))
        return TRANSFER_DENIED;
    enum transfer_status status = take_records(transfer, &cursor, header, error);
    if (status != TRANSFER_COMPLETE || transfer->unsigned_messages == 0)
        return status;
    fail(error, "the transfer's last message has no TSIG signature");
    return TRANSFER_DENIED;
}

bool transfer_has_begun(const struct transfer *transfer)
{
    return transfer->stage != STAGE_FIRST;
}

struct rule_table *transfer_finish(struct transfer *transfer, struct transfer_report *report,
                                   struct error *error)
{
    struct rule_report built = {0};
    rule_builder_set_soa(transfer->builder, (struct bytes){transfer->soa, transfer->soa_size});
    struct rule_table *table = rule_builder_finish(transfer->builder, &built, error);
    transfer->builder = NULL;
    *report = transfer->report;
    report->added.skipped[SKIP_MALFORMED] += built.malformed;
    if (!table || built.missing == 0)
        return table;
    rule_table_free(table);
    fail(error, "the changes remove rules that we do not have");
    return NULL;
}
