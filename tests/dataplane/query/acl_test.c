#include <criterion/criterion.h>

#include "dataplane/query/acl.h"

static bool allows(const char *prefixes, const char *client)
{
    struct prefix items[8];
    struct prefix_list list = {items, 0};
    char *rest = strdupa(prefixes);
    for (char *word; (word = strsep(&rest, " "));)
        cr_assert(prefix_parse(&items[list.count++], word));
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
