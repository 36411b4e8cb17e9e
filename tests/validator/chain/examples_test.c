/* The worked examples of RFC 4035 and RFC 5155, appendix B, and what happens when they are bent. */
#include <criterion/criterion.h>

#include "tests/support/example.h"
#include "validator/base/util.h"

static struct driver driver;

static void finish(void)
{
    driver_free(&driver);
}

TestSuite(examples, .fini = finish);

static const struct answer *check(struct example example)
{
    struct question asked = question(example.owner, example.type);
    const struct answer *answer = driver_validate(&driver, asked, example_response(&example));
    cr_expect_eq(answer->verdict.reason, example.expected, "%s type %u [%s] [%s]: %s",
                 example.owner, example.type, example.answer, example.authority ?: "",
                 reason_table[answer->verdict.reason].sentence);
    return answer;
}

static void check_all(const struct example *examples, size_t count)
{
    for (size_t i = 0; i < count; i++)
        check(examples[i]);
}

static const struct example b1 = {REASON_SECURE, "x.w.example", TYPE_MX, 0, "x.w.example MX"};

Test(examples, rfc4035)
{
    example_use_nsec(&driver);
    check_all(examples_of_rfc4035.items, examples_of_rfc4035.count);
}

Test(examples, rfc4035_bent)
{
    example_use_nsec(&driver);
    example_serve(&driver, question("ai.example", TYPE_DS), 0, "", SOA "ai.example NSEC");
    example_serve(&driver, question("a.example", TYPE_DS), 0, "a.example DS", "");
    example_serve(&driver, question("a.example", TYPE_DNSKEY), 0, "", "");
    const struct example examples[] = {
        {REASON_RRSIGS_MISSING, "ai.example", TYPE_A, 0, "ai.example. IN A 192.0.2.9"},
        {REASON_SIGNATURE_INVALID, "ai.example", TYPE_A, 0,
         "ai.example A, ai.example. IN A 1.2.3.4"},
        {REASON_SIGNATURE_INVALID, "ai.example", TYPE_A, 0, "xx.example A ai.example"},
        {REASON_DNSKEY_MISSING, "mc.a.example", TYPE_MX, 0, "mc.a.example. IN MX 1 x."},
        {REASON_FARM_FAILED, "xx.example", TYPE_A, 0, "xx.example. IN A 192.0.2.10"},
        {REASON_DENIAL_MISSING, "ml.example", TYPE_A, NXDOMAIN, "", SOA "b.example NSEC"},
        {REASON_DENIAL_MISSING, "ml.example", TYPE_A, NXDOMAIN, "", SOA "example NSEC"},
        {REASON_DENIAL_CONTRADICTED, "ml.example", TYPE_A, 0, "",
         SOA "b.example NSEC, example NSEC"},
        {REASON_DENIAL_CONTRADICTED, "ns1.example", TYPE_A, 0, "", SOA "ns1.example NSEC"},
        {REASON_DENIAL_CONTRADICTED, "ns1.example", TYPE_ANY, 0, "", SOA "ns1.example NSEC"},
        {REASON_DENIAL_CONTRADICTED, "a.z.w.example", TYPE_MX, NXDOMAIN, "",
         "x.y.w.example NSEC, *.w.example NSEC"},
        {REASON_DENIAL_MISSING, "a.example", TYPE_A, 0, "", SOA "a.example NSEC"},
        {REASON_DENIAL_MISSING, "x.a.example", TYPE_A, NXDOMAIN, "",
         "a.example NSEC, example NSEC"},
        {REASON_WILDCARD_UNPROVEN, "a.z.w.example", TYPE_MX, 0, "*.w.example MX a.z.w.example"},
        {REASON_WILDCARD_UNPROVEN, "x.w.example", TYPE_MX, 0, "*.w.example MX x.w.example",
         "*.w.example NSEC"},
        {REASON_WILDCARD_UNPROVEN, "z.y.w.example", TYPE_MX, 0, "*.w.example MX z.y.w.example",
         "x.y.w.example NSEC"},
        {REASON_SIGNATURE_LABELS, "x.w.example", TYPE_A, 0, "", "*.w.example NSEC x.w.example"},
    };
    check_all(examples, COUNT_OF(examples));
}

Test(examples, rfc5155)
{
    example_use_nsec3(&driver);
    check_all(examples_of_rfc5155.items, examples_of_rfc5155.count);
    const struct example examples[] = {
        {REASON_DENIAL_MISSING, "a.c.x.w.example", TYPE_A, NXDOMAIN, "", SOA H_APEX H_XW},
        {REASON_DENIAL_MISSING, "a.c.x.w.example", TYPE_A, NXDOMAIN, "", SOA H_XW H_A},
        {REASON_DENIAL_MISSING, "a.c.x.w.example", TYPE_A, NXDOMAIN, "", SOA H_APEX H_A},
        {REASON_DENIAL_MISSING, "x.a.example", TYPE_A, NXDOMAIN, "",
         H_A H_APEX H_NS1 H_XW H_YW H_W H_NS2 H_WILD},
        {REASON_DENIAL_CONTRADICTED, "ns1.example", TYPE_A, 0, "", SOA H_NS1},
        {REASON_DENIAL_CONTRADICTED, "ns1.example", TYPE_MX, NXDOMAIN, "", SOA H_NS1},
        {REASON_DENIAL_CONTRADICTED, "a.example", TYPE_DS, 0, "", SOA H_A},
        {REASON_WILDCARD_UNPROVEN, "a.z.w.example", TYPE_MX, 0, "*.w.example MX a.z.w.example",
         H_W},
    };
    check_all(examples, COUNT_OF(examples));
}

Test(examples, validity_is_inclusive_and_caps_the_ttl)
{
    example_use_nsec(&driver);
    struct example example = b1;
    cr_expect_eq(check(example)->ttl, 3600);
    driver.now = time_of("20040509183619") - 100;
    cr_expect_eq(check(example)->rrsets[0]->ttl, 100);
    driver.now += 100;
    cr_expect_eq(check(example)->ttl, 0);
    driver.now++;
    example.expected = REASON_SIGNATURE_EXPIRED;
    check(example);

    driver.now = time_of("20040409183619") - 60;
    check(b1);
    driver.now--;
    example.expected = REASON_SIGNATURE_PREMATURE;
    check(example);
    /* As serial numbers, the far future is the past. */
    driver.now = time_of("20040420000000") + 0x90000000U;
    check(example);
}

Test(examples, the_form_of_a_response_does_not_matter)
{
    example_use_nsec(&driver);
    const struct answer *answer = check((struct example){
        REASON_SECURE, "example", TYPE_NS, 0,
        "EXAMPLE. 99999 IN NS NS2.Example., xx.example A, example NS", "example MX"});
    cr_assert_eq(answer->count, 1);
    cr_expect_eq(answer->rrsets[0]->records.count, 2);
    cr_expect_eq(answer->ttl, 3600);
}

Test(examples, an_empty_non_terminal_is_no_name_error)
{
    example_use_nsec(&driver);
    struct example example = {REASON_SECURE,     "y.w.example", TYPE_A, NXDOMAIN, "",
                              "x.w.example NSEC"};
    cr_expect_eq(check(example)->rcode, RCODE_NOERROR);
}

Test(examples, an_unsigned_dname_above_the_anchor_is_bogus)
{
    example_use_nsec(&driver);
    check((struct example){REASON_RRSIGS_MISSING, "ai.example", TYPE_CNAME, 0, ". IN DNAME evil."});
}

Test(examples, a_name_error_from_above_a_live_anchor_is_bogus)
{
    example_use_nsec(&driver);
    example_serve(&driver, question("ai.example", TYPE_DS), 0, "", SOA "ai.example NSEC");
    check((struct example){REASON_RRSIGS_MISSING, "ai.example", TYPE_A, NXDOMAIN, "",
                           ". IN NSEC z. NS SOA, . IN RRSIG NSEC 5 0 1 2 1 1 . AAAA"});
}

Test(examples, disabled_algorithms_make_a_zone_insecure)
{
    example_use_nsec(&driver);
    driver.policy.algorithm_disabled[5] = true;
    struct example example = b1;
    example.expected = REASON_UNSUPPORTED_ALGORITHM;
    check(example);
}
