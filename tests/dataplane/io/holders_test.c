#include <criterion/criterion.h>

#include "dataplane/io/holders.h"

static struct ip_address key(const char *text, uint64_t ipv6_length)
{
    struct ip_address ip;
    cr_assert(ip_parse(&ip, text));
    return holder_key(&ip, ipv6_length);
}

static struct holder *acquire(struct holders *holders, const char *text)
{
    return holders_acquire(holders, key(text, 56));
}

static bool are_one(const char *one, const char *other, uint64_t ipv6_length)
{
    struct ip_address keys[] = {key(one, ipv6_length), key(other, ipv6_length)};
    return ip_equal(&keys[0], &keys[1]);
}

Test(holders, a_prefix_is_no_wider_or_narrower_than_a_subscribers)
{
    cr_assert(are_one("2001:db8:0:10::1", "2001:db8:0:1f::1", 60));
    cr_assert_not(are_one("2001:db8:0:1f::1", "2001:db8:0:20::1", 60));
    cr_assert(are_one("2001:db8::1", "2001:db8:0:ffff::1", 0));
    cr_assert_not(are_one("2001:db8::1", "2001:db8:1::1", 0));
    cr_assert(are_one("2001:db8::1", "2001:db8::ffff:0:0:1", 127));
    cr_assert_not(are_one("2001:db8::1", "2001:db8:0:1::1", 127));
}

Test(holders, a_holder_is_an_ipv4_address_or_an_ipv6_prefix)
{
    struct holders holders;
    cr_assert(holders_init(&holders, 2)); /* so that some share a bucket */
    struct holder *all[] = {
        acquire(&holders, "2001:db8:0:1::1"),   acquire(&holders, "2001:db8:0:ff:ffff::2"),
        acquire(&holders, "2001:db8:0:100::1"), acquire(&holders, "192.0.2.1"),
        acquire(&holders, "192.0.2.2"),         acquire(&holders, "::1"),
    };
    struct ip_address first = all[0]->key;
    for (size_t i = 0; i < 6; i++)
        cr_assert_eq(all[i]->count, i < 2 ? 2 : 1);
    holder_release(all[0]);
    cr_assert_eq(holders_find(&holders, first), all[1]);
    for (size_t i = 1; i < 6; i++)
        holder_release(all[i]);
    cr_assert_null(holders_find(&holders, first));
    holders_free(&holders);
}
