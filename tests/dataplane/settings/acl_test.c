#include <criterion/criterion.h>

#include "dataplane/settings/acl.h"

static bool allows(const char *prefixes, const char *client)
{
    struct prefix items[8];
    struct prefix_list list = {items, 0};
    char *rest = strdupa(prefixes);
    for (char *word; (word = strsep(&rest, " "));) {
        cr_assert(prefix_parse(&items[list.count], word + (*word == '!')));
        items[list.count++].excluded = *word == '!';
    }
    struct acl acl;
    struct ip_address ip;
    cr_assert(acl_init(&acl, &list) && ip_parse(&ip, client));
    bool allowed = acl_allows(&acl, &ip);
    acl_free(&acl);
    return allowed;
}

Test(acl, edges_and_overlaps)
{
    const char *list = "10.1.0.0/16 192.0.2.7 10.0.0.9/8 2001:db8::/32";
    cr_expect(allows(list, "10.0.0.0") && allows(list, "10.255.255.255"));
    cr_expect(allows(list, "192.0.2.7") && allows(list, "2001:db8:ffff::1"));
    cr_expect_not(allows(list, "9.255.255.255") || allows(list, "11.0.0.0"));
    cr_expect_not(allows(list, "192.0.2.8") || allows(list, "2001:db9::"));
}

Test(acl, the_families_are_apart)
{
    cr_expect(allows("0.0.0.0/0", "255.255.255.255") && allows("::/0", "ffff::"));
    cr_expect_not(allows("0.0.0.0/0", "::1") || allows("::/0", "10.0.0.1"));
}

Test(acl, the_longest_prefix_decides_and_a_tie_excludes)
{
    const char *list = "127.6.6.0/24 !127.6.0.0/16 127.0.0.0/8 !::1 ::/0 !10.0.0.0/9 10.0.0.0/9";
    cr_expect(allows(list, "127.5.255.255") && allows(list, "127.7.0.0"));
    cr_expect(allows(list, "127.6.6.1") && allows(list, "::2"));
    cr_expect_not(allows(list, "127.6.0.0") || allows(list, "127.6.7.0"));
    cr_expect_not(allows(list, "::1") || allows(list, "10.0.0.1"));
    cr_expect_not(allows("!10.0.0.0/8", "11.0.0.1"));
}

static bool holds(const struct prefix *prefix, const struct ip_address *ip)
{
    for (unsigned bit = 0; bit < prefix->length; bit++)
        if ((prefix->ip.bytes[bit / 8] ^ ip->bytes[bit / 8]) & 0x80 >> bit % 8)
            return false;
    return true;
}

/* Few distinct octets, so that prefixes nest and addresses fall near their edges. */
static struct ip_address draw_address(unsigned *seed, bool v4)
{
    static const uint8_t octets[] = {0x20, 0x21, 0xa0, 0xff};
    uint8_t bytes[16];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = i > 3 && i < 14 ? 0 : octets[rand_r(seed) % 4];
    return v4 ? ip_from_v4(bytes) : ip_from_v6(bytes);
}

Test(acl, agrees_with_trying_each_prefix)
{
    unsigned seed = 1, allowed = 0, differences = 0;
    for (int round = 0; round < 200; round++) {
        bool v4 = round % 2;
        struct prefix items[12];
        for (size_t i = 0; i < 12; i++)
            items[i] = (struct prefix){draw_address(&seed, v4),
                                       (uint8_t)(128 - rand_r(&seed) % (v4 ? 26 : 120)),
                                       round % 4 > 1 && i % 3 == 0};
        struct acl acl;
        cr_assert(acl_init(&acl, &(struct prefix_list){items, 12}));
        for (int trial = 0; trial < 200; trial++) {
            struct ip_address ip = draw_address(&seed, v4);
            const struct prefix *best = NULL;
            for (size_t i = 0; i < 12; i++)
                if (holds(&items[i], &ip) &&
                    (!best || items[i].length + items[i].excluded > best->length))
                    best = &items[i];
            bool expected = best && !best->excluded;
            allowed += expected;
            differences += acl_allows(&acl, &ip) != expected;
        }
        acl_free(&acl);
    }
    cr_expect_eq(differences, 0);
    cr_expect(allowed > 4000 && allowed < 36000, "%u", allowed);
}
