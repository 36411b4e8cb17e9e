#include <criterion/criterion.h>

#include "dataplane/http/freshness.h"
#include "tests/dataplane/http/examples.h"
#include "tests/support/messages.h"

static uint32_t lifetime(unsigned rcode, const char *answer, const char *authority)
{
    return freshness_lifetime(response(question("a.test.", TYPE_A), rcode, answer, authority));
}

Test(freshness, is_the_least_ttl_of_the_answers)
{
    cr_expect_eq(freshness_lifetime(REPLY), 3709);
    cr_expect_eq(lifetime(RCODE_NOERROR,
                          "a.test. 600 IN CNAME b.test., b.test. 30 IN CNAME c.test.,"
                          "c.test. 300 IN A 192.0.2.1",
                          "test. 5 IN NS ns.test."),
                 30);
}

Test(freshness, of_a_denial_is_bounded_by_its_soa)
{
    cr_expect_eq(lifetime(RCODE_NXDOMAIN, "", "test. 900 IN SOA n.test. h.test. 1 2 3 4 60"), 60);
    cr_expect_eq(lifetime(RCODE_NOERROR, "", "test. 17 IN SOA n.test. h.test. 1 2 3 4 60"), 17);
    cr_expect_eq(lifetime(RCODE_NXDOMAIN, "a.test. 600 IN CNAME b.test.",
                          "test. 900 IN SOA n.test. h.test. 1 2 3 4 60"),
                 60);
}

Test(freshness, is_zero_for_a_failure_or_a_cut_reply)
{
    cr_expect_eq(lifetime(RCODE_SERVFAIL, "", ""), 0);
    for (size_t size = 0; size < REPLY.size; size++)
        cr_expect_eq(freshness_lifetime((struct bytes){REPLY.data, size}), 0);
}
