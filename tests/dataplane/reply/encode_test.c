#include <criterion/criterion.h>

#include "dataplane/reply/encode.h"
#include "tests/support/messages.h"
#include "validator/base/util.h"
#include "validator/wire/upstream.h"

#define ALIAS "a.test 60 IN CNAME b.test,"
#define TWO_A "b.test 60 IN A 192.0.2.0,b.test 60 IN A 192.0.2.1"
#define THREE_A TWO_A ",b.test 60 IN A 192.0.2.2"
#define TWO_AAAA "b.test 60 IN AAAA 2001:db8::,b.test 60 IN AAAA 2001:db8::1"

enum {
    REPLIES = 3000,
    MAX_ORDER = 01000,
};

static struct settings settings = {.edns_size = 1232, .rotate = true};
static struct worker_context context = {.settings = &settings};
static struct encoder encoder = {&context};

struct cached {
    struct query query;
    struct answer_item *item;
    bool stale;
    unsigned orders[MAX_ORDER]; /* each octal digit is the last octet of a record */
};

static void cache(struct cached *cached, struct question asked, const char *records)
{
    struct rrset *rrsets[4];
    struct answer answer = {.verdict.reason = REASON_SECURE, .has_data = true, .rrsets = rrsets};
    for (struct rrset *set = parsed(response(asked, 0, records, "")).rrsets; set; set = set->next)
        rrsets[answer.count++] = set;
    *cached = (struct cached){.item = cached_answer_new(asked, &answer, 0)};
    uint8_t wire[QUERY_MAX_SIZE];
    query_parse(&cached->query, wire, query_write(wire, 1, FLAG_RD, asked, 1232));
}

/* Tallies the order of the reply's records of this type. */
static void ask(struct cached *cached, uint16_t type)
{
    uint8_t wire[1232];
    struct reply answer = {cached->stale ? REPLY_STALE_ANSWER : REPLY_ANSWER,
                           .answer = answer_item_value(cached->item)};
    struct request request = {.path.max_reply = sizeof wire, .query = cached->query};
    size_t size = encode_reply(&encoder, &request, answer, wire, &(struct reply_summary){0});
    CLEANUP(arena_free) struct arena arena = {0};
    struct message reply;
    if (message_parse(&reply, &arena, wire, size) != REASON_NONE)
        cr_assert_fail("the reply is malformed");
    unsigned order = 0;
    for (struct rrset *set = reply.rrsets; set; set = set->next)
        for (struct rdata *one = set->records.first; one && set->type == type; one = one->next)
            order = order << 3 | one->bytes[one->size - 1];
    cached->orders[order % MAX_ORDER]++;
}

/* The list ends with 0. Frees the item. */
static void expect_evenly(struct cached *cached, const unsigned orders[])
{
    unsigned total = 0;
    size_t count = 0;
    for (; orders[count]; count++)
        total += cached->orders[orders[count]];
    cr_expect_eq(total, REPLIES);
    for (size_t i = 0; i < count; i++)
        cr_expect_gt(cached->orders[orders[i]] * count, REPLIES * 0.85, "order %o", orders[i]);
    free(cached->item);
}

Test(reply, every_order_of_addresses_is_as_likely_fresh_or_stale)
{
    for (int stale = 0; stale <= 1; stale++) {
        struct cached cached;
        cache(&cached, question("a.test", TYPE_A), ALIAS THREE_A);
        cached.stale = stale;
        for (int i = 0; i < REPLIES; i++)
            ask(&cached, TYPE_A);
        expect_evenly(&cached, (unsigned[]){0012, 0021, 0102, 0120, 0201, 0210, 0});
    }
}

Test(reply, questions_that_alternate_do_not_fix_the_order)
{
    struct cached v4;
    struct cached v6;
    cache(&v4, question("b.test", TYPE_A), TWO_A);
    cache(&v6, question("b.test", TYPE_AAAA), TWO_AAAA);
    for (int i = 0; i < REPLIES; i++) {
        ask(&v4, TYPE_A);
        ask(&v6, TYPE_AAAA);
    }
    expect_evenly(&v4, (unsigned[]){001, 010, 0});
    expect_evenly(&v6, (unsigned[]){001, 010, 0});
}

Test(reply, of_an_answer_to_any_only_the_addresses_move)
{
    static const uint16_t types[] = {TYPE_A, TYPE_AAAA, 65280};
    for (size_t i = 0; i < 3; i++) {
        struct cached cached;
        cache(&cached, question("b.test", TYPE_ANY),
              "b.test 60 IN TYPE65280 \\# 4 00000000,b.test 60 IN TYPE65280 \\# 4 00000001," TWO_A
              "," TWO_AAAA);
        for (int reply = 0; reply < REPLIES; reply++)
            ask(&cached, types[i]);
        expect_evenly(&cached, (unsigned[]){001, i < 2 ? 010 : 0, 0});
    }
}

/* Asking for an NSID that is not set changes nothing, but takes the general way. */
static void expect_both_ways_agree(struct request request, const struct cached_answer *answer)
{
    uint8_t wire[2][1232];
    size_t size[2];
    struct reply_summary summary[2];
    uint64_t secure[2];
    for (size_t way = 0; way < 2; way++) {
        request.query.wants_nsid = way;
        encoder.shuffle_state = 0;
        context.loop.counters.answers_secure = 0;
        size[way] = encode_reply(&encoder, &request, (struct reply){REPLY_ANSWER, .answer = answer},
                                 wire[way], &summary[way]);
        secure[way] = context.loop.counters.answers_secure;
    }
    if (size[0] != size[1] || memcmp(wire[0], wire[1], size[0]) != 0 || secure[0] != secure[1] ||
        summary[0].rcode != summary[1].rcode || summary[0].ede != summary[1].ede ||
        summary[0].reason != summary[1].reason)
        cr_assert_fail("they differ for reason %u", answer->reason);
}

Test(reply, a_plain_answer_is_what_the_general_way_writes)
{
#define SIGNED(type)                                                                               \
    ",b.test 60 IN RRSIG " type " 13 2 60 20300101000000 20200101000000 1 test AAAA"
    static const char *const sections[][2] = {
        {ALIAS THREE_A SIGNED("A"), ""},
        {TWO_A SIGNED("A"), "b.test 60 IN NSEC c.test A" SIGNED("NSEC")},
        {"", "b.test 60 IN SOA a.test a.test 1 1 1 1 60" SIGNED("SOA")},
    };
#define X(id, security, ede, sentence) REASON_##id,
    const size_t reasons = COUNT_OF(((enum reason[]){REASONS(X)}));
#undef X
    context.now = 7;
    for (size_t i = 0; i < COUNT_OF(sections); i++) {
        struct question asked = question("b.test", TYPE_A);
        struct rrset *rrsets[4];
        struct answer answer = {
            .verdict.reason = REASON_SECURE, .has_data = true, .rrsets = rrsets};
        struct message message = parsed(response(asked, 0, sections[i][0], sections[i][1]));
        for (struct rrset *set = message.rrsets; set; set = set->next)
            rrsets[answer.count++] = set;
        struct answer_item *item = cached_answer_new(asked, &answer, 0);
        struct cached_answer *cached = answer_item_value(item);
        cached->rcode = cached->records_end[PART_ANSWER] ? RCODE_NOERROR : RCODE_NXDOMAIN;
        for (unsigned bits = 0; bits < 32 * reasons; bits++) {
            uint8_t wire[QUERY_MAX_SIZE];
            struct request request = {.path.max_reply = bits & 1 ? 1232 : 80};
            uint16_t flags = (bits & 2 ? FLAG_AD : FLAG_RD) | (bits & 4 ? FLAG_CD : 0);
            query_parse(&request.query, wire, query_write(wire, 1, flags, asked, 1232));
            request.query.has_edns = bits & 24;
            request.query.edns_flags = bits & 16 ? EDNS_DO | (bits & 8 ? EDNS_CO : 0) : 0;
            cached->reason = (uint8_t)(bits / 32);
            expect_both_ways_agree(request, cached);
        }
        free(item);
    }
}
