/* The values are those of RFC 9018, appendix A. */
#include <criterion/criterion.h>
#include <openssl/crypto.h>

#include "dataplane/admit/cookie.h"

#define SECRET "e5e973e5a6b2a43f48e7dc849e37bfcf"
#define CLIENT "198.51.100.100"
#define LEARNED "2464c4abcf10c957010000005cf79f111f8130c3eee29480"
#define LEARNED_AT 1559731985

static size_t unhex(uint8_t *out, size_t room, const char *hex)
{
    size_t size = 0;
    cr_assert(OPENSSL_hexstr2buf_ex(out, room, &size, hex, 0));
    return size;
}

/* Returns whether the cookie was valid. `renewed` may be NULL. */
static bool present(const char *secrets, const char *client, const char *cookie, uint32_t now,
                    const char *renewed)
{
    struct secret_list list;
    list.count = unhex((uint8_t *)list.items, sizeof list.items, secrets) / sizeof *list.items;
    struct query query;
    struct ip_address ip;
    query.cookie_size = (uint8_t)unhex(query.cookie, sizeof query.cookie, cookie);
    cr_assert(ip_parse(&ip, client));
    bool valid = cookie_renew(&list, &query, &ip, now);
    uint8_t expected[COOKIE_MAX_SIZE];
    if (renewed)
        cr_expect(bytes_equal((struct bytes){query.cookie, query.cookie_size},
                              (struct bytes){expected, unhex(expected, sizeof expected, renewed)}));
    return valid;
}

Test(cookie, is_learned_kept_and_renewed)
{
    cr_expect_not(present(SECRET, CLIENT, "2464c4abcf10c957", LEARNED_AT, LEARNED));
    cr_expect(present(SECRET, CLIENT, LEARNED, LEARNED_AT + 60, LEARNED));
    cr_expect(present(SECRET, CLIENT, LEARNED, 1559734385,
                      "2464c4abcf10c957010000005cf7a871d4a564a1442aca77"));
}

Test(cookie, reserved_octets_count_in_the_hash)
{
    const char *cookie = "fc93fc62807ddb8601abcdef5cf78f71a314227b6679ebf5";
    cr_expect(present(SECRET, "203.0.113.203", cookie, 1559727985, NULL));
    present(SECRET, "203.0.113.203", cookie, 1559734700,
            "fc93fc62807ddb86010000005cf7a9acf73a7810aca2381e");
}

Test(cookie, an_old_secret_proves_and_the_new_one_makes)
{
    cr_expect(present("445536bcd2513298075a5d379663c962dd3bdf9344b678b185a6f5cb60fca715",
                      "2001:db8:220:1:59de:d0f4:8769:82b8",
                      "22681ab97d52c298010000005cf7c57926556bd0934c72f8", 1559741961,
                      "22681ab97d52c298010000005cf7c609a6bb79d16625507a"));
}

Test(cookie, holds_only_for_its_address_secret_and_hour)
{
    cr_expect_not(present(SECRET, "198.51.100.101", LEARNED, LEARNED_AT, NULL));
    cr_expect_not(present("445536bcd2513298075a5d379663c962", CLIENT, LEARNED, LEARNED_AT, NULL));
    cr_expect_not(present(SECRET, CLIENT, LEARNED, LEARNED_AT + 3601, NULL));
    cr_expect_not(present(SECRET, CLIENT, LEARNED, LEARNED_AT - 301, NULL));
}
