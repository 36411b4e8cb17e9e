#include <criterion/criterion.h>

#include "dataplane/io/holders.h"

static struct holder *acquire(struct holders *holders, const char *text)
{
    struct ip_address ip;
    cr_assert(ip_parse(&ip, text));
    return holders_acquire(holders, &ip);
}

Test(holders, a_holder_is_an_ipv4_address_or_an_ipv6_subnet)
{
    struct holders holders;
    cr_assert(holders_init(&holders, 2)); /* so that some share a bucket */
    struct holder *all[] = {
        acquire(&holders, "2001:db8:0:1::1"), acquire(&holders, "2001:db8:0:1:ffff::2"),
        acquire(&holders, "2001:db8:0:2::1"), acquire(&holders, "192.0.2.1"),
        acquire(&holders, "192.0.2.2"),       acquire(&holders, "::1"),
    };
    struct ip_address first = all[0]->key;
    for (size_t i = 0; i < 6; i++)
        cr_assert_eq(all[i]->count, i < 2 ? 2 : 1);
    holder_release(all[0]);
    cr_assert_eq(holders_find(&holders, &first), all[1]);
    for (size_t i = 1; i < 6; i++)
        holder_release(all[i]);
    cr_assert_null(holders_find(&holders, &first));
    holders_free(&holders);
}
