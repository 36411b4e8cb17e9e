#include "dataplane/settings/subnet.h"

#include <criterion/criterion.h>
#include <stdlib.h>

#include "tests/support/messages.h"
#include "validator/base/util.h"

static bool add(struct subnet_zones *zones, const char *text, uint8_t length)
{
    struct subnet_zone zone = {length, 56};
    name_store(&zone.name, name(text));
    return subnet_zones_add(zones, &zone);
}

Test(subnet_zones, the_closest_decides)
{
    struct subnet_zones zones = {0};
    cr_assert(add(&zones, "b.example", 20) && add(&zones, "x.b.example", 21) &&
              add(&zones, "a.example", 22));
    cr_expect(add(&zones, "a.example", 22) && !add(&zones, "a.example", 23));
    cr_expect_eq(subnet_zones_find(&zones, name("b.example"))->ipv4_length, 20);
    cr_expect_eq(subnet_zones_find(&zones, name("w.x.b.example"))->ipv4_length, 21);
    cr_expect_eq(subnet_zones_find(&zones, name("x.a.example"))->ipv4_length, 22);
    cr_expect_null(subnet_zones_find(&zones, name("ab.example")));
    cr_assert(add(&zones, ".", 8));
    cr_expect_eq(subnet_zones_find(&zones, name("ab.example"))->ipv4_length, 8);
    free(zones.items);
}

Test(subnet_zones, private_ranges_end_where_they_should)
{
    static const char *const cases[][2] = {
        {"9.255.255.255", "9.255.255.0/24"},
        {"10.0.0.0"},
        {"11.0.0.1", "11.0.0.0/24"},
        {"100.63.255.1", "100.63.255.0/24"},
        {"100.64.0.0"},
        {"100.127.255.255"},
        {"100.128.0.1", "100.128.0.0/24"},
        {"172.15.0.1", "172.15.0.0/24"},
        {"172.16.0.0"},
        {"172.31.255.255"},
        {"172.32.0.1", "172.32.0.0/24"},
        {"192.168.0.1"},
        {"192.169.0.1", "192.169.0.0/24"},
        {"127.9.9.9"},
        {"169.254.0.1"},
        {"::1"},
        {"fc00::1"},
        {"fdff::1"},
        {"fe80::1"},
        {"2001:db8:1:2ff::1", "2001:db8:1:200::/56"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ip_address ip;
        struct prefix subnet;
        char text[ADDRESS_TEXT_SIZE];
        cr_assert(ip_parse(&ip, cases[i][0]));
        bool is_sent = subnet_of_client(&(struct subnet_zone){24, 56}, &ip, &subnet);
        cr_expect_str_eq(is_sent ? prefix_to_text(&subnet, text) : "", cases[i][1] ?: "", "%s",
                         cases[i][0]);
    }
}
