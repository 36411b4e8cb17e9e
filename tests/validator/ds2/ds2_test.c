/* The draft's example, and delegations that no signer would make. Every signature counts as good
 * here, so what is refused is refused for its names and fields. */
#include <criterion/criterion.h>

#include "tests/support/driver.h"
#include "tests/support/messages.h"
#include "validator/chain/entry_keys.h"
#include "validator/wire/ds2.h"

enum {
    DS2 = 65300,
};

/* draft-dickson-dnsext-ds2-01 3.4. */
#define KEY                                                                                        \
    " IN DNSKEY 256 3 5 AQOeiiR0GOMYkDshWoSKz9XzfwJr1AYtsmx3TGkJaNXVbfi/2pHm822aJ5iI9BMzNXxeY"     \
    "CmZDRD99WYwYqUSdjMmmAphXdvxegXd/M5+X7OrzKBaMbCVdFLUUh6DhweJBjEVv5f2wwjM9XzcnOf+EPbtG9DMBm"    \
    "ADjFDc2w/rljwvFw=="
#define CSN "dskey.example.com."
#define CSN_HEX "0564736b6579076578616d706c6503636f6d00"
#define DIGEST "2BB183AF5F22588179A53B0A98631FAD1A292118"
#define RECORD(size, hex) "a.z. IN TYPE65300 \\# " #size " " hex ","
#define EXAMPLE RECORD(43, CSN_HEX "ec450501" DIGEST)

#define TIMES_AND_TAG " 300 20300101000000 20200101000000 60485 "
#define SIG(owner, type, labels, signer)                                                           \
    owner " IN RRSIG " type " 5 " #labels TIMES_AND_TAG signer " AA=="
#define BY_PARENT SIG("a.z.", "TYPE65300", 2, "z.")
#define KEYS(labels, signer) "a.z." KEY "," SIG("a.z.", "DNSKEY", labels, signer)
#define ADDRESS(labels, signer) "w.a.z. IN A 192.0.2.1," SIG("w.a.z.", "A", labels, signer)

static struct driver driver;

static void serve(const char *owner, uint16_t type, const char *answer, const char *authority)
{
    driver.responses[driver.response_count++] =
        response(question(owner, type), 0, answer, authority);
}

/* With no `ds`, the parent proves that there is only a DS2. */
static void delegate(const char *ds, const char *ds2, const char *keys)
{
    driver_free(&driver);
    driver =
        (struct driver){.policy.ds2_type = DS2, .now = time_of("20250101000000"), .gullible = true};
    const struct rdata *key = rrset("z." KEY)->records.first;
    cr_assert(trust_policy_add_key(&driver.policy, name("z"), TYPE_DNSKEY,
                                   (struct bytes){key->canonical, key->size}));
    serve("z", TYPE_DNSKEY, "z." KEY "," SIG("z.", "DNSKEY", 1, "z."), "");
    serve("a.z", TYPE_DS, ds ?: "",
          ds ? "" : "a.z. IN NSEC z. NS TYPE65300," SIG("a.z.", "NSEC", 2, "z."));
    serve("a.z", DS2, ds2, "");
    serve("a.z", TYPE_DNSKEY, keys, "");
}

static enum reason judge(unsigned rcode, const char *answer, const char *authority)
{
    struct question asked = question("w.a.z", TYPE_A);
    return driver_validate(&driver, asked, response(asked, rcode, answer, authority))
        ->verdict.reason;
}

static enum reason with_ds2(const char *ds2)
{
    delegate(NULL, ds2, KEYS(3, CSN));
    return judge(0, ADDRESS(4, CSN), "");
}

static void finish(void)
{
    driver_free(&driver);
}

TestSuite(ds2, .fini = finish);

Test(ds2, the_drafts_example)
{
    struct ds2 ds2;
    const struct rdata *key = rrset(CSN KEY)->records.first;
    cr_assert(ds2_read(rrset(EXAMPLE BY_PARENT)->records.first, &ds2));
    cr_expect(name_equal(name_of(&ds2.signer), name(CSN)));
    cr_expect(ds2.ds.key_tag == 60485 && ds2.ds.algorithm == 5 && ds2.ds.digest_type == 1);
    cr_expect(ds_matches_key(ds2.ds, name(CSN), key));
    cr_expect_not(ds_matches_key(ds2.ds, name("a.z"), key));
    cr_expect_eq(with_ds2(EXAMPLE BY_PARENT), REASON_SECURE);
}

Test(ds2, the_case_of_the_signer_name_does_not_matter)
{
    cr_expect_eq(
        with_ds2(RECORD(43, "0544534b4559076578616d706c6503636f6d00ec450501" DIGEST) BY_PARENT),
        REASON_SECURE);
}

Test(ds2, a_malformed_record_is_never_insecure)
{
    cr_expect_eq(with_ds2(RECORD(26, "c00cec450501" DIGEST) BY_PARENT), REASON_DS2_MISSING);
    cr_expect_eq(with_ds2(RECORD(26, "c000ec450501" DIGEST) BY_PARENT), REASON_DS2_MISSING);
    cr_expect_eq(with_ds2(RECORD(22, CSN_HEX "ec4505") BY_PARENT), REASON_DS2_MISSING);
    cr_expect_eq(with_ds2(RECORD(1, "05") RECORD(6, "00ec45c80100") BY_PARENT), REASON_DS2_MISSING);
    cr_expect_eq(with_ds2(RECORD(23, CSN_HEX "ec450501") BY_PARENT), REASON_DNSKEY_MISSING);
    cr_expect_eq(with_ds2(RECORD(1, "05") EXAMPLE BY_PARENT), REASON_SECURE);
}

Test(ds2, an_unsupported_one_is_insecure)
{
    cr_expect_eq(with_ds2(RECORD(6, "00ec45c80100") BY_PARENT), REASON_UNSUPPORTED_ALGORITHM);
    cr_expect_eq(with_ds2(RECORD(6, "00ec4505c800") BY_PARENT), REASON_UNSUPPORTED_DIGEST);
}

Test(ds2, only_the_parent_signs_it_and_not_by_wildcard)
{
    cr_expect_eq(with_ds2(EXAMPLE SIG("a.z.", "TYPE65300", 3, CSN)), REASON_RRSIGS_MISSING);
    cr_expect_eq(with_ds2(EXAMPLE SIG("a.z.", "TYPE65300", 1, "z.")), REASON_SIGNATURE_LABELS);
}

Test(ds2, it_makes_up_for_an_unsupported_ds)
{
    const char *ds = "a.z. IN DS 1 200 2 00," SIG("a.z.", "DS", 2, "z.");
    delegate(ds, EXAMPLE BY_PARENT, KEYS(3, CSN));
    cr_expect_eq(judge(0, ADDRESS(4, CSN), ""), REASON_SECURE);
    delegate(ds, "", KEYS(3, CSN));
    cr_expect_eq(judge(0, ADDRESS(4, CSN), ""), REASON_UNSUPPORTED_ALGORITHM);
}

Test(ds2, the_signer_must_be_a_name_whose_digest_matches)
{
    const char *with_stale = EXAMPLE RECORD(27, "017800ec450501" DIGEST) BY_PARENT;
    delegate(NULL, with_stale, KEYS(3, CSN));
    cr_expect_eq(judge(0, ADDRESS(4, CSN), ""), REASON_SECURE);
    cr_expect_eq(judge(0, ADDRESS(2, "x."), ""), REASON_RRSIGS_MISSING);
    cr_expect_eq(judge(0, ADDRESS(3, "a.z."), ""), REASON_RRSIGS_MISSING);
    delegate(NULL, with_stale, KEYS(1, "x."));
    cr_expect_eq(judge(0, ADDRESS(4, CSN), ""), REASON_RRSIGS_MISSING);
    delegate(NULL, with_stale, KEYS(2, "a.z."));
    cr_expect_eq(judge(0, ADDRESS(4, CSN), ""), REASON_RRSIGS_MISSING);
}

Test(ds2, labels_are_counted_under_the_signer_name)
{
    delegate(NULL, EXAMPLE BY_PARENT, KEYS(3, CSN));
    const char *span = "a.z. IN NSEC x." CSN " NS SOA," SIG("a.z.", "NSEC", 3, CSN);
    serve("w.a.z", TYPE_DS, "", span);
    cr_expect_eq(judge(0, ADDRESS(3, CSN), span), REASON_SECURE);
    cr_expect_eq(judge(0, ADDRESS(3, CSN), ""), REASON_WILDCARD_UNPROVEN);
    cr_expect_eq(judge(0, ADDRESS(2, CSN), span), REASON_RRSIGS_MISSING);
}

#define SPAN(owner, labels, next, signer)                                                          \
    owner " IN NSEC " next " A," SIG(owner, "NSEC", labels, signer)

Test(ds2, a_proof_is_made_under_one_signer_name)
{
    delegate("a.z. IN DS 60485 5 2 "
             "b17bd2b88baf6930f22ddd5a5cae08b18c4b699f2ec369bd8cc699a4dd748725," SIG("a.z.", "DS",
                                                                                     2, "z."),
             EXAMPLE BY_PARENT, KEYS(3, CSN));
    cr_expect_eq(judge(0, ADDRESS(3, "a.z."), ""), REASON_SECURE);
    cr_expect_eq(judge(0, ADDRESS(4, CSN), ""), REASON_SECURE);
    cr_expect_eq(judge(RCODE_NXDOMAIN, "", SPAN("a.z.", 2, "x.a.z.", "a.z.")), REASON_SECURE);
    cr_expect_eq(judge(RCODE_NXDOMAIN, "", SPAN("a.z.", 3, "x." CSN, CSN)), REASON_SECURE);
    cr_expect_eq(judge(RCODE_NXDOMAIN, "", SPAN("a.z.", 3, "x.a.z.", CSN)), REASON_DENIAL_MISSING);
    cr_expect_eq(judge(RCODE_NXDOMAIN, "",
                       SPAN("a.z.", 2, "b.a.z.", "a.z.") "," SPAN("b.a.z.", 4, "x." CSN, CSN)),
                 REASON_DENIAL_MISSING);
}
