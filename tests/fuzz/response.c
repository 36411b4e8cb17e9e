/* A response that parses can be written out again, and then parses to the same records. */
#include "tests/fuzz/fuzz.h"
#include "validator/response/message.h"
#include "validator/wire/header.h"
#include "validator/wire/writer.h"

static void round_trip(const struct rrset *rrset, struct arena *arena)
{
    static uint8_t wire[DNS_MAX_MESSAGE];
    struct writer writer;
    writer_start(&writer, wire, sizeof wire, (struct question){rrset->owner, rrset->type});
    for (const struct rdata *rdata = rrset->records.first; rdata; rdata = rdata->next)
        writer_record(&writer, rrset->owner, rrset->type, rrset->ttl, rdata);
    header_write(wire, (struct header){.questions = 1, .answers = (uint16_t)rrset->records.count});
    struct message again;
    enum reason reason =
        writer.failed ? REASON_TOO_LARGE : message_parse(&again, arena, wire, writer.at);
    if (reason == REASON_TOO_LARGE)
        return;
    REQUIRE(!reason && again.rrset_count == 1 &&
            again.rrsets->records.count == rrset->records.count);
    for (size_t i = 0; i < rrset->records.count; i++)
        REQUIRE(rdata_compare(rrset->sorted[i], again.rrsets->sorted[i]) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct message message;
    if (message_parse(&message, &arena, data, size) == REASON_NONE)
        for (const struct rrset *rrset = message.rrsets; rrset; rrset = rrset->next)
            round_trip(rrset, &arena);
    arena_free(&arena);
    return 0;
}
