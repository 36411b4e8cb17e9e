#include <criterion/criterion.h>

#include "tests/support/messages.h"
#include "validator/denial/denial.h"
#include "validator/denial/nsec3.h"

#define APEX "z. IN NSEC a.z. NS SOA,"
#define WHOLE_RING(flags, iterations)                                                              \
    "0p9mhaveqvm6t7vbl5lop2u3t2rp3tom.example. IN NSEC3 1 " flags " " iterations                   \
    " aabbccdd 0p9mhaveqvm6t7vbl5lop2u3t2rp3tom NS SOA"

static struct work work;

static struct proof prove(const char *zone, const char *records, const char *owner, uint16_t type)
{
    struct denial denial = {.zone = name(zone), .work = &work};
    for (const struct rrset *one = rrset(records); one; one = one->next)
        denial.rrsets[denial.count++] = one;
    return denial_of_question(&denial, name(owner), type);
}

static enum proof_kind in_z(const char *records, const char *owner, uint16_t type)
{
    return prove("z", records, owner, type).kind;
}

Test(nsec, the_last_record_wraps_around)
{
    cr_expect_eq(in_z(APEX "m.z. IN NSEC z. A", "x.z", TYPE_A), PROOF_NO_NAME);
    cr_expect_eq(in_z(APEX "m.z. IN NSEC z. A", "b.z", TYPE_A), PROOF_NONE);
    cr_expect_eq(in_z("z. IN NSEC z. NS SOA", "x.z", TYPE_A), PROOF_NO_NAME);
}

Test(nsec, the_next_name_exists_and_its_case_does_not_matter)
{
    cr_expect_eq(in_z(APEX "b.z. IN NSEC M.z. A", "m.z", TYPE_A), PROOF_NONE);
    cr_expect_eq(in_z(APEX "b.z. IN NSEC M.z. A", "c.z", TYPE_A), PROOF_NO_NAME);
}

Test(nsec, a_record_that_reaches_outside_its_zone_proves_nothing)
{
    cr_expect_eq(in_z(APEX "m.z. IN NSEC zz. A", "x.z", TYPE_A), PROOF_NONE);
    cr_expect_eq(in_z(APEX "m.z. IN NSEC . A", "x.z", TYPE_A), PROOF_NONE);
}

Test(nsec, nothing_is_denied_below_a_cut_or_a_dname)
{
    cr_expect_eq(in_z(APEX "m.z. IN NSEC z. DNAME", "x.m.z", TYPE_A), PROOF_NONE);
    cr_expect_eq(in_z(APEX "m.z. IN NSEC z. NS DS", "x.m.z", TYPE_A), PROOF_NONE);
    cr_expect_eq(in_z(APEX "m.z. IN NSEC z. NS", "x.m.z", TYPE_A), PROOF_BELOW_UNSIGNED_CUT);
    cr_expect_eq(in_z(APEX "m.z. IN NSEC z. DNAME", "m.z", TYPE_A), PROOF_NO_DATA);
}

Test(nsec, only_the_parents_side_of_a_real_cut_is_an_unsigned_delegation)
{
    cr_expect(prove("z", "m.z. IN NSEC z. NS", "m.z", TYPE_DS).unsigned_cut);
    cr_expect_not(prove("z", "m.z. IN NSEC z. A", "m.z", TYPE_DS).unsigned_cut);
    cr_expect_eq(in_z("m.z. IN NSEC z. NS SOA", "m.z", TYPE_DS), PROOF_CHILD_SIDE);
    cr_expect_eq(in_z(APEX "*.m.z. IN NSEC z. NS", "x.m.z", TYPE_DS), PROOF_NONE);
}

Test(nsec, a_cname_hides_behind_no_denial)
{
    cr_expect_eq(in_z("m.z. IN NSEC z. CNAME", "m.z", TYPE_A), PROOF_DATA_EXISTS);
    cr_expect_eq(in_z("*.z. IN NSEC z. CNAME", "m.z", TYPE_A), PROOF_DATA_EXISTS);
}

Test(nsec, empty_non_terminals_exist)
{
    cr_expect_eq(in_z(APEX "b.z. IN NSEC x.m.z. A", "m.z", TYPE_A), PROOF_NO_DATA);
    cr_expect_eq(in_z("z. IN NSEC x.*.z. NS SOA, x.*.z. IN NSEC z. A", "m.z", TYPE_A),
                 PROOF_NO_DATA);
}

Test(nsec, types_in_high_windows)
{
    cr_expect_eq(in_z("m.z. IN NSEC z. A TYPE65280", "m.z", 65280), PROOF_DATA_EXISTS);
    cr_expect_eq(in_z("m.z. IN NSEC z. A TYPE65280", "m.z", 65281), PROOF_NO_DATA);
}

Test(nsec3, one_record_can_be_the_whole_chain)
{
    cr_expect_eq(prove("example", WHOLE_RING("0", "12"), "a.b.example", TYPE_A).kind,
                 PROOF_NO_NAME);
    cr_expect_not(prove("example", WHOLE_RING("0", "12"), "b.example", TYPE_A).opt_out);
    cr_expect(prove("example", WHOLE_RING("1", "12"), "b.example", TYPE_A).opt_out);
}

Test(nsec3, unknown_flags_and_foreign_owners_are_ignored)
{
    cr_expect_eq(prove("example", WHOLE_RING("2", "12"), "b.example", TYPE_A).kind, PROOF_NONE);
    cr_expect_eq(prove(".", WHOLE_RING("0", "12"), "b.example", TYPE_A).kind, PROOF_NONE);
}

Test(nsec3, an_owner_is_base32hex_in_every_place)
{
    static const char alphabet[] = "0123456789abcdefghijklmnopqrstuv";
    struct rrset record = *rrset(WHOLE_RING("0", "12"));
    struct name_buf owner;
    for (size_t place = 0; place < 32; place++) {
        record.owner = name_store(&owner, name("00000000000000000000000000000000.example"));
        for (int c = 0; c <= UINT8_MAX; c++) {
            uint8_t hash[NSEC3_HASH_SIZE], expected[NSEC3_HASH_SIZE] = {0};
            const char *known = memchr(alphabet, c, sizeof alphabet - 1);
            for (size_t i = 0, bit = 5 * place; known && i < 5; i++, bit++)
                expected[bit / 8] |= ((known - alphabet) >> (4 - i) & 1) << (7 - bit % 8);
            owner.wire[1 + place] = (uint8_t)c;
            bool usable = nsec3_is_usable(&record, name("example"), hash);
            if (usable != (known != NULL) || (usable && memcmp(hash, expected, sizeof hash) != 0))
                cr_assert_fail("octet %d in place %zu", c, place);
        }
    }
}

Test(nsec3, iterations_and_hashing_are_bounded)
{
    cr_expect_eq(prove("example", WHOLE_RING("0", "51"), "b.example", TYPE_A).kind,
                 PROOF_TOO_MANY_ITERATIONS);
    cr_expect_eq(work.nsec3_cost, 0);
    cr_expect_eq(prove("example", WHOLE_RING("0", "50"), "b.example", TYPE_A).kind, PROOF_NONE);
    work.nsec3_cost = MAX_NSEC3_COST - 2;
    cr_expect_eq(prove("example", WHOLE_RING("0", "12"), "b.example", TYPE_A).kind,
                 PROOF_OVER_BUDGET);
}
