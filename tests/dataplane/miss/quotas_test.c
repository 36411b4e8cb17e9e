#include <criterion/criterion.h>

#include "dataplane/miss/quotas.h"
#include "tests/support/messages.h"

static struct quotas quotas; /* with a fixed seed */
static const struct settings settings = {.max_pending = 4096, .max_pending_zone = 100};

static unsigned fill(const char *text)
{
    struct zone_quota quota;
    unsigned taken = 0;
    while (quotas_take_zone(&quotas, &settings, name(text), &quota))
        taken++;
    return taken;
}

Test(quotas, a_full_zone_leaves_room_at_every_level_above_it)
{
    cr_expect_eq(fill("r.deep.victim.co.uk"), 62);
    cr_expect_eq(fill("www.victim.co.uk"), 13);
    cr_expect_eq(fill("www.other.co.uk"), 25);
    cr_expect_eq(fill("www.example.uk"), 100);
    cr_expect_eq(fill("example.uk"), 100);
    cr_expect_eq(fill("a.b.c.d.e.f.g.h.example.org"), 53);
}

Test(quotas, a_full_ipv6_reverse_zone_leaves_room_to_other_networks)
{
    cr_expect_eq(fill("1.8.b.d.0.1.0.0.2.ip6.arpa"), 62);
    cr_expect_eq(fill("1.9.b.d.0.1.0.0.2.ip6.arpa"), 13);
    cr_expect_eq(fill("1.8.f.6.0.1.0.0.2.ip6.arpa"), 25);
    cr_expect_eq(fill("1.2.0.192.in-addr.arpa"), 56);
}

Test(quotas, what_is_returned_can_be_taken_again)
{
    struct zone_quota quota;
    cr_assert(quotas_take_zone(&quotas, &settings, name("a.example.org"), &quota));
    cr_expect_eq(fill("b.example.org"), 99);
    quotas_return_zone(&quotas, &quota);
    cr_expect_eq(fill("c.example.org"), 1);
}
