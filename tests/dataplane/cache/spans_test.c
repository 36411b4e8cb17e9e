#include <criterion/criterion.h>
#include <stdio.h>

#include "dataplane/cache/create.h"
#include "dataplane/cache/spans.h"
#include "tests/support/example.h"

enum {
    NOW = 1000,
};

static struct driver driver;
static struct caches caches;
static struct reader *reader;
static struct synthesis synthesis;

static void begin(void)
{
    caches_init(&caches, 64 << 20, 1);
    reader = reclaimer_reader(caches.reclaimer, 0);
}

static void end(void)
{
    caches_free(&caches);
    driver_free(&driver);
}

TestSuite(spans, .init = begin, .fini = end);

static void learn_all(struct example_list list)
{
    for (const struct example *one = list.items; one < list.items + list.count; one++)
        spans_learn(
            &caches, reader,
            driver_validate(&driver, question(one->owner, one->type), example_response(one)), NOW);
}

/* The rcode, or -1. */
static int answer_at(uint32_t now, const char *owner, uint16_t type)
{
    bool found = spans_answer(&caches, &driver.policy, question(owner, type), now, &synthesis);
    return found ? synthesis.answer.rcode : -1;
}

static int answer(const char *owner, uint16_t type)
{
    return answer_at(NOW, owner, type);
}

Test(spans, the_nsec_examples_answer_their_neighbours)
{
    example_use_nsec(&driver);
    learn_all(examples_of_rfc4035);
    cr_expect_eq(answer("c.example", TYPE_A), NXDOMAIN);
    cr_expect_eq(synthesis.answer.count, 3);
    cr_expect_eq(answer("x.ns1.example", TYPE_A), NXDOMAIN);
    cr_expect_eq(answer("ns1.example", TYPE_TXT), RCODE_NOERROR);
    cr_expect_eq(answer("y.w.example", TYPE_TXT), RCODE_NOERROR);
    cr_expect_eq(answer("b.example", TYPE_DS), RCODE_NOERROR);
    cr_expect_eq(answer("z.w.example", TYPE_TXT), RCODE_NOERROR);
    cr_expect_eq(synthesis.answer.rrsets[0]->type, TYPE_SOA);
    cr_expect_eq(answer("z.w.example", TYPE_MX), RCODE_NOERROR);
    cr_expect(name_equal(synthesis.answer.rrsets[0]->owner, name("z.w.example")));
    cr_expect_eq(answer("z.x.w.example", TYPE_MX), NXDOMAIN, "a closer name bars the wildcard");

    cr_expect_eq(answer("ns1.example", TYPE_A), -1);
    cr_expect_eq(answer("x.w.example", TYPE_MX), -1);
    cr_expect_eq(answer("b.example", TYPE_A), -1);
    cr_expect_eq(answer("x.b.example", TYPE_A), -1);
    cr_expect_eq(answer("aj.example", TYPE_A), -1);
}

Test(spans, they_age_are_forgotten_and_respect_exemptions)
{
    example_use_nsec(&driver);
    learn_all(examples_of_rfc4035);
    cr_expect(answer_at(NOW + 3599, "c.example", TYPE_A) == NXDOMAIN && synthesis.answer.ttl == 1);
    cr_expect_eq(answer_at(NOW + 3600, "c.example", TYPE_A), -1);
    trust_policy_exempt(&driver.policy, name("d.example"), ANCHOR_INSECURE);
    cr_expect_eq(answer("x.d.example", TYPE_A), -1);
    spans_forget(&caches, reader, name("example"));
    cr_expect_eq(answer("c.example", TYPE_A), -1);
}

static void learn_wildcard(uint32_t now)
{
    struct evidence wildcard = {
        .denial = {name("example"), .rrsets = {rrset("*.w.example IN NSEC z.example A")},
                   .count = 1},
        .expansion = rrset("a.w.example IN A 192.0.2.1"),
        .encloser = name("w.example"),
    };
    spans_learn(&caches, reader, &(struct answer){.evidence = &wildcard}, now);
}

static void learn_denial(uint32_t now, uint32_t negative_ttl)
{
    struct rrset *soa = rrset("example IN SOA a.example b.example 1 1 1 1 86400");
    struct rrset *apex = rrset("example IN NSEC *.w.example NS SOA");
    soa->ttl = apex->ttl = negative_ttl;
    struct evidence denial = {.denial = {name("example"), .rrsets = {apex}, .count = 1},
                              .soa = soa};
    spans_learn(&caches, reader, &(struct answer){.evidence = &denial}, now);
}

Test(spans, a_wildcards_span_ends_with_a_negative_ttl_that_is_seen_later)
{
    example_use_nsec(&driver);
    learn_wildcard(NOW);
    cr_expect_eq(answer_at(NOW + 20, "b.w.example", TYPE_A), RCODE_NOERROR);
    learn_denial(NOW + 20, 30);
    cr_expect(answer_at(NOW + 29, "x.example", TYPE_A) == NXDOMAIN && synthesis.answer.ttl == 1);
    cr_expect_eq(answer_at(NOW + 30, "x.example", TYPE_A), -1);
    cr_expect_eq(answer_at(NOW + 30, "b.w.example", TYPE_A), -1);
    cr_expect_eq(answer_at(NOW + 30, "b.example", TYPE_A), NXDOMAIN);
}

Test(spans, the_negative_ttl_outlives_the_soa)
{
    example_use_nsec(&driver);
    for (uint32_t ttl = 0, now = NOW; ttl < 3; ttl++, now += 200) {
        learn_denial(now, ttl);
        learn_wildcard(now + 100);
        cr_expect_eq(answer_at(now + 100, "b.w.example", TYPE_A), ttl ? RCODE_NOERROR : -1);
        cr_expect_eq(answer_at(now + 100 + ttl, "b.w.example", TYPE_A), -1);
    }
}

Test(spans, never_across_opt_out)
{
    example_use_nsec3(&driver);
    struct evidence all = {.denial.zone = name("example"), .soa = rrset(SOA)};
    for (struct rrset *one = rrset(H_APEX H_NS1 H_A H_XW H_YW H_W H_NS2 H_WILD); one;
         one = one->next)
        all.denial.rrsets[all.denial.count++] = one;
    all.expansion = rrset("*.w.example MX");
    all.encloser = name("w.example");
    spans_learn(&caches, reader, &(struct answer){.evidence = &all}, NOW);
    cr_expect_eq(answer("ns1.example", TYPE_TXT), RCODE_NOERROR);
    cr_expect_eq(answer("a.c.x.w.example", TYPE_A), -1);
    cr_expect_eq(answer("a.z.w.example", TYPE_MX), -1);
    cr_expect_eq(answer("c.example", TYPE_DS), -1);
}

static int compare_names(const void *a, const void *b)
{
    return name_compare(*(const struct name *)a, *(const struct name *)b);
}

static struct name random_name(unsigned *seed)
{
    static const char *const octets[] = {"a", "b", "z", "-", "\\001", "\\002", "\\255", "\\000a"};
    char text[128] = "";
    size_t size = 0;
    for (int labels = 1 + rand_r(seed) % 2; labels > 0; labels--) {
        for (int length = 1 + rand_r(seed) % 3; length > 0; length--)
            size += (size_t)sprintf(text + size, "%s", octets[rand_r(seed) % 8]);
        text[size++] = '.';
    }
    strcpy(text + size, "example");
    return name(text);
}

Test(spans, a_whole_chain_answers_for_every_name_as_the_zone_would)
{
    enum {
        NAMES = 300
    };
    example_use_nsec(&driver);
    unsigned seed = 1;
    struct name names[NAMES] = {name("example")};
    for (size_t i = 1; i < NAMES; i++)
        names[i] = random_name(&seed);
    qsort(names, NAMES, sizeof *names, compare_names);
    struct evidence one = {.denial = {names[0], .count = 1}, .soa = rrset(SOA)};
    for (size_t i = 0; i < NAMES; i++) {
        char owner[NAME_TEXT_SIZE];
        char next[NAME_TEXT_SIZE];
        char record[3 * NAME_TEXT_SIZE];
        sprintf(record, "%s IN NSEC %s A", name_to_text(names[i], owner),
                name_to_text(names[(i + 1) % NAMES], next));
        one.denial.rrsets[0] = rrset(record);
        if (strcmp(owner, next) != 0)
            spans_learn(&caches, reader, &(struct answer){.evidence = &one}, NOW);
    }
    for (int i = 0; i < 5000; i++) {
        struct name asked = random_name(&seed);
        bool exists = false;
        for (size_t j = 0; j < NAMES; j++)
            exists |= name_within(names[j], asked);
        char text[NAME_TEXT_SIZE];
        cr_assert_eq(answer(name_to_text(asked, text), TYPE_TXT), exists ? RCODE_NOERROR : NXDOMAIN,
                     "%s", text);
    }
}

/* The smallest tables have one set each, so that only 14 bits of hash are left to differ. */
Test(spans, a_zone_cannot_make_one_kind_of_item_pass_for_another)
{
    caches_free(&caches);
    caches_init(&caches, 64 << 10, 1);
    reader = reclaimer_reader(caches.reclaimer, 0);
    example_use_nsec3(&driver);
    struct evidence nsec3 = {.denial = {name("example"), .rrsets = {rrset(H_APEX)}, .count = 1}};
    struct evidence nsec = {
        .denial = {name("example"), .rrsets = {rrset("a.example IN NSEC z.example A")}, .count = 1},
        .expansion = rrset("b.example IN DNSKEY 256 3 13 /////////////////////w=="),
        .encloser = name("example"),
    };
    struct question below_wildcard = {name("x.*.example"), TYPE_A};
    struct question covered = {name("b.example"), TYPE_DNSKEY};
    for (unsigned round = 0; round < 60000; round++) {
        spans_learn(&caches, reader, &(struct answer){.evidence = round % 2 ? &nsec : &nsec3}, NOW);
        if (spans_answer(&caches, &driver.policy, below_wildcard, NOW, &synthesis) ||
            spans_answer(&caches, &driver.policy, covered, NOW, &synthesis) != round % 2)
            cr_assert_fail("round %u", round);
        reader_quiesce(reader);
        reclaimer_advance(caches.reclaimer);
    }
}
