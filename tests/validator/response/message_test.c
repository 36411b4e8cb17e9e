#include <criterion/criterion.h>

#include "tests/support/messages.h"

Test(message, every_truncation_is_malformed)
{
    use_vectors("rfc4035");
    struct bytes wire = response(question("example", TYPE_MX), 0, "example MX", "example SOA");
    cr_assert_eq(parsed(wire).rrset_count, 2);
    for (size_t size = 0; size < wire.size; size++) {
        struct message message;
        cr_expect_eq(message_parse(&message, test_arena(), wire.data, size), REASON_MALFORMED);
    }
}

Test(message, the_two_sides_of_a_cut_are_two_rrsets)
{
    const struct rrset *parent = rrset("c.p. IN RRSIG NSEC 13 2 1 2 1 1 c.p. AAAA,"
                                       "c.p. IN NSEC d.p. NS, c.p. IN NSEC a.c.p. NS SOA,"
                                       "c.p. IN RRSIG NSEC 13 2 1 2 1 1 p. AAAA");
    const struct rrset *child = parent->next;
    cr_assert(child && parent->signatures.count == 1 && child->signatures.count == 1);
    cr_expect(rrset_signed_by(parent, name("p")) && rrset_signed_by(child, name("c.p")));
}

static bool is_folded(const char *record)
{
    const struct rdata *rdata = rrset(record)->records.first;
    cr_expect(memchr(rdata->bytes, 'Q', rdata->size), "%s lost its case", record);
    return !memchr(rdata->canonical, 'Q', rdata->size);
}

Test(message, canonical_form_folds_only_the_listed_types)
{
    cr_expect(is_folded("a. IN MX 1 Q."));
    cr_expect(is_folded("a. IN SRV 1 2 3 Q."));
    cr_expect(is_folded("a. IN NAPTR 1 2 \"\" \"\" \"\" Q."));
    cr_expect_not(is_folded("a. IN NAPTR 1 2 \"Q\" \"\" \"\" a."));
    cr_expect_not(is_folded("a. IN NSEC Q. A"));
    cr_expect_not(is_folded("a. IN HINFO Q Q"));
    cr_expect_not(is_folded("a. IN TYPE65 \\# 5 0001015100"));
}

Test(message, records_sort_as_octets_with_the_shorter_first)
{
    const struct rrset *set =
        rrset("a. IN TYPE999 \\# 1 02, a. IN TYPE999 \\# 2 0100, a. IN TYPE999 \\# 1 01");
    cr_expect(set->sorted[0] == set->records.last && set->sorted[2] == set->records.first);
}

Test(message, the_least_ttl_counts_and_a_negative_one_is_zero)
{
    cr_expect_eq(rrset("a. 9 IN A 192.0.2.1, a. 7 IN A 192.0.2.2")->ttl, 7);
    cr_expect_eq(rrset("a. 2147483648 IN A 192.0.2.1")->ttl, 0);
}

Test(message, arenas_share_a_quota_for_large_responses_only)
{
    size_t quota = 10000;
    struct arena greedy = {.quota = &quota};
    struct arena modest = {.quota = &quota};
    while (arena_alloc(&greedy, 1000))
        cr_assert_leq(greedy.held, ARENA_UNMETERED + 10000);
    cr_expect(arena_alloc(&modest, 5000));
    arena_free(&greedy);
    arena_free(&modest);
    cr_expect_eq(quota, 10000);
}
