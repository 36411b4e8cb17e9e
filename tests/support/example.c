#include "tests/support/example.h"

#include "validator/base/util.h"

static const struct example rfc4035[] = {
    {REASON_SECURE, "x.w.example", TYPE_MX, 0, "x.w.example MX"},
    {REASON_SECURE, "ml.example", TYPE_A, NXDOMAIN, "", SOA "b.example NSEC, example NSEC"},
    {REASON_SECURE, "ns1.example", TYPE_MX, 0, "", SOA "ns1.example NSEC"},
    {REASON_SECURE, "a.example", TYPE_DS, 0, "a.example DS"},
    {REASON_SECURE, "b.example", TYPE_DS, 0, "", SOA "b.example NSEC"},
    {REASON_UNSIGNED_DELEGATION, "mc.b.example", TYPE_MX, 0, "mc.b.example. IN MX 1 x."},
    {REASON_SECURE, "a.z.w.example", TYPE_MX, 0, "*.w.example MX a.z.w.example",
     "x.y.w.example NSEC"},
    {REASON_SECURE, "a.z.w.example", TYPE_AAAA, 0, "", SOA "x.y.w.example NSEC, *.w.example NSEC"},
    {REASON_SECURE, "y.w.example", TYPE_A, 0, "", SOA "x.w.example NSEC"},
    {REASON_NO_ANCHOR, "example", TYPE_DS, 0, "", SOA "example NSEC"},
};

/* The whole zone is opt-out, so whatever denies a name is insecure (RFC 5155 9.2). */
static const struct example rfc5155[] = {
    {REASON_OPT_OUT, "a.c.x.w.example", TYPE_A, NXDOMAIN, "", SOA H_APEX H_XW H_A},
    {REASON_SECURE, "ns1.example", TYPE_MX, 0, "", SOA H_NS1},
    {REASON_SECURE, "y.w.example", TYPE_A, 0, "", SOA H_YW},
    {REASON_OPT_OUT, "mc.c.example", TYPE_MX, 0, "mc.c.example. IN MX 1 x."},
    {REASON_OPT_OUT, "a.z.w.example", TYPE_MX, 0, "*.w.example MX a.z.w.example", H_NS2},
    {REASON_OPT_OUT, "a.z.w.example", TYPE_AAAA, 0, "", SOA H_W H_NS2 H_WILD},
};

const struct example_list examples_of_rfc4035 = {rfc4035, COUNT_OF(rfc4035)};
const struct example_list examples_of_rfc5155 = {rfc5155, COUNT_OF(rfc5155)};

struct bytes example_response(const struct example *example)
{
    return response(question(example->owner, example->type), example->rcode, example->answer,
                    example->authority ?: "");
}

void example_serve(struct driver *driver, struct question question, unsigned rcode,
                   const char *answer, const char *authority)
{
    driver->responses[driver->response_count++] = response(question, rcode, answer, authority);
}

static void use(struct driver *driver, const char *vectors, const char *time)
{
    use_vectors(vectors);
    driver->now = time_of(time);
    const struct rdata *ksk = rrset("example DNSKEY")->sorted[1];
    trust_policy_add_key(&driver->policy, name("example"), TYPE_DNSKEY,
                         (struct bytes){ksk->bytes, ksk->size});
    example_serve(driver, question("example", TYPE_DNSKEY), 0, "example DNSKEY", "");
}

void example_use_nsec(struct driver *driver)
{
    use(driver, "rfc4035", "20040420000000");
    example_serve(driver, question("b.example", TYPE_DS), 0, "", SOA "b.example NSEC");
}

void example_use_nsec3(struct driver *driver)
{
    use(driver, "rfc5155", "20100101000000");
    example_serve(driver, question("c.example", TYPE_DS), 0, "", SOA H_APEX H_A);
}
