#include "tests/support/example.h"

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
    policy_trust(&driver->policy, name("example"), TYPE_DNSKEY,
                 (struct bytes){ksk->bytes, ksk->size});
    example_serve(driver, question("example", TYPE_DNSKEY), 0, "example DNSKEY", "");
}

void example_use_nsec(struct driver *driver)
{
    use(driver, "rfc4035", "20040420000000");
}

void example_use_nsec3(struct driver *driver)
{
    use(driver, "rfc5155", "20100101000000");
}
