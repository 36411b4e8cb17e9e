#include "tests/fuzz/engine/clients.h"

#include <stdio.h>

#include "dataplane/engine/engine.h"
#include "tests/fuzz/engine/meter.h"
#include "tests/fuzz/engine/proxy.h"
#include "tests/fuzz/engine/world.h"
#include "tests/fuzz/fuzz.h"
#include "validator/base/util.h"
#include "validator/response/message.h"
#include "validator/wire/header.h"

struct truth {
    const char *name;
    uint16_t type;
    unsigned rcode;
    const char *address_at; /* NULL for a denial */
};

/* `good` uses NSEC, and `z.good` NSEC3. */
static const struct truth truths[] = {
    {"a.good", TYPE_A, RCODE_NOERROR, "a.good"},
    {"a.good", TYPE_TXT, RCODE_NOERROR},
    {"n.good", TYPE_A, RCODE_NXDOMAIN},
    {"nn.good", TYPE_A, RCODE_NXDOMAIN},
    {"w.e.good", TYPE_A, RCODE_NOERROR, "w.e.good"},
    {"ww.e.good", TYPE_A, RCODE_NOERROR, "ww.e.good"},
    {"c.good", TYPE_A, RCODE_NOERROR, "a.z.good"},
    {"a.z.good", TYPE_A, RCODE_NOERROR, "a.z.good"},
    {"a.z.good", TYPE_MX, RCODE_NOERROR},
    {"n.z.good", TYPE_A, RCODE_NXDOMAIN},
    {"a.n.z.good", TYPE_A, RCODE_NXDOMAIN},
    {"good", TYPE_A, RCODE_NOERROR, "good"},
};

static struct asker {
    bool waiting;
    uint16_t id, type;
    unsigned flags;
    struct name_buf name;
    const struct truth *truth;
} askers[CLIENTS_MAX_WAITING];

static void expect(bool holds, const struct asker *asker, const char *otherwise)
{
    if (holds)
        return;
    char text[NAME_TEXT_SIZE];
    fprintf(stderr, "engine: %s type %u: %s\n", name_to_text(name_of(&asker->name), text),
            asker->type, otherwise);
    abort();
}

static bool has_address(const struct message *reply, struct name owner)
{
    return message_find(reply, SECTION_ANSWER, owner, TYPE_A) != NULL;
}

/* Whether the records could be the honest zone's own. Its keys are marked as such. */
static bool is_genuine(const struct rrset *rrset)
{
    for (const struct rdata *record = rrset->records.first; record; record = record->next)
        if ((rrset->type == TYPE_A &&
             !bytes_equal((struct bytes){record->bytes, record->size},
                          (struct bytes){(const uint8_t *)HONEST_ADDRESS, 4})) ||
            (rrset->type == TYPE_DNSKEY && !dnskey_of(record).material.data[0]) ||
            ((rrset->type == TYPE_CNAME || rrset->type == TYPE_DNAME) &&
             !name_within(alias_target(record), HONEST_APEX)))
            return false;
    return true;
}

static void check_for_lies(const struct asker *asker, const struct message *reply)
{
    struct name_buf buf;
    name_from_text(&buf, "a.good");
    struct name exists = name_of(&buf);
    for (const struct rrset *rrset = reply->rrsets; rrset; rrset = rrset->next) {
        if (name_within(rrset->owner, HONEST_APEX))
            expect(is_genuine(rrset), asker, "a forged record is served");
        if (rrset->type == TYPE_CNAME && asker->type == TYPE_A && rrset->records.count == 1 &&
            name_equal(alias_target(rrset->records.first), exists))
            expect(has_address(reply, exists), asker, "a forged denial is served");
    }
}

static void check_truth(const struct asker *asker, const struct message *reply)
{
    const struct truth *truth = asker->truth;
    struct name_buf owner;
    expect(reply->rcode == truth->rcode, asker, "the rcode is wrong");
    expect(reply->flags & FLAG_AD, asker, "AD is missing");
    if (truth->address_at)
        expect(name_from_text(&owner, truth->address_at) && has_address(reply, name_of(&owner)),
               asker, "the address is missing");
    else
        expect(!reply->rrsets || reply->rrsets->section != SECTION_ANSWER, asker,
               "a denial has data");
}

static void take_reply(struct sender *sender, const struct return_path *path, const uint8_t *wire,
                       size_t size)
{
    (void)sender;
    bool was_running = meter_run(false);
    struct asker *asker = &askers[path->peer.port];
    expect(asker->waiting && load16(wire) == asker->id, asker, "a second reply");
    expect(size <= path->max_reply, asker, "the reply is too long");
    asker->waiting = false;

    struct arena arena = {0};
    struct message reply;
    enum reason reason = message_parse(&reply, &arena, wire, size);
    expect(reason != REASON_MALFORMED, asker, "the reply is malformed");
    bool unchecked = (asker->flags & ASK_CD) || proxy_logs_only();
    if (!reason && !(reply.flags & FLAG_TC) &&
        (!unchecked || asker->truth || reply.flags & FLAG_AD))
        check_for_lies(asker, &reply);
    if (asker->truth)
        check_truth(asker, &reply);
    arena_free(&arena);
    meter_run(was_running);
}

static void ask(struct question question, unsigned flags, const struct truth *truth)
{
    static struct sender sender = {take_reply};
    static uint8_t reply[DNS_MAX_MESSAGE];
    uint16_t index = 0;
    while (askers[index].waiting)
        index++;
    struct asker *asker = &askers[index];
    *asker = (struct asker){true, asker->id + 1, question.type, flags, .truth = truth};
    name_store(&asker->name, question.name);

    uint8_t query[DNS_CLASSIC_UDP_SIZE];
    header_write(query,
                 (struct header){asker->id, FLAG_RD | FLAG_AD | (flags & ASK_CD ? FLAG_CD : 0),
                                 .questions = 1, .additionals = 1});
    uint8_t *at = mempcpy(query + DNS_HEADER_SIZE, question.name.wire, question.name.size);
    store16(at, question.type);
    store16(at + 2, CLASS_IN);
    at = opt_write(at + 4, 1232, RCODE_NOERROR, flags & ASK_DO ? EDNS_DO : 0, 0);
    struct return_path path = {
        .sender = &sender,
        .peer = {.ip.bytes = {0x20, 1, 0x0d, 0xb8}, .port = index},
        .max_reply = flags & ASK_BY_TCP ? DNS_MAX_MESSAGE : 1232,
    };
    int size = proxy_serve(&path, flags & ASK_BY_TCP ? TRANSPORT_TCP : TRANSPORT_UDP,
                           (struct bytes){query, (size_t)(at - query)}, reply);
    expect(size != SERVE_DROPPED, asker, "the query is dropped");
    if (size > 0)
        take_reply(&sender, &path, reply, (size_t)size);
}

void clients_ask(struct question question, unsigned flags)
{
    ask(question, flags, NULL);
}

void clients_ask_honest(unsigned choice, unsigned flags)
{
    const struct truth *truth = &truths[choice % COUNT_OF(truths)];
    struct name_buf name;
    REQUIRE(name_from_text(&name, truth->name));
    ask((struct question){name_of(&name), truth->type}, flags, truth);
}

unsigned clients_waiting(void)
{
    unsigned count = 0;
    for (size_t i = 0; i < CLIENTS_MAX_WAITING; i++)
        count += askers[i].waiting;
    return count;
}
