#include "dataplane/miss/signals.h"

#include <criterion/criterion.h>

#include "tests/support/messages.h"

static void add_ds(struct trust_policy *policy, uint16_t tag)
{
    uint8_t ds[4 + 32] = {[2] = 13, [3] = 2};
    store16(ds, tag);
    cr_assert(
        trust_policy_add_key(policy, name("example.com"), TYPE_DS, (struct bytes){ds, sizeof ds}));
}

Test(signals, key_tags_are_sorted_and_given_once) /* the example of RFC 8145 5.1 */
{
    struct trust_policy policy = {0};
    struct name_buf made;
    add_ds(&policy, 1589);
    add_ds(&policy, 43547);
    add_ds(&policy, 31406);
    add_ds(&policy, 1589);
    cr_assert(key_tag_signal_name(policy.anchors, &made));
    cr_expect(name_equal(name_of(&made), name("_ta-0635-7aae-aa1b.example.com")));
    for (uint16_t tag = 0; tag < 10; tag++) {
        add_ds(&policy, tag);
        cr_expect_eq(key_tag_signal_name(policy.anchors, &made), tag < 9, "a label holds twelve");
    }
    trust_policy_free(&policy);
}

Test(signals, a_report_names_the_type_the_name_and_the_error)
{
    struct name_buf made;
    struct name agent = name("a01.agent-domain.example");
    cr_assert(
        error_report_name(question("broken.test", TYPE_A), EDE_SIGNATURE_EXPIRED, agent, &made));
    struct name expected = name("_er.1.broken.test.7._er.a01.agent-domain.example");
    cr_expect(name_equal(name_of(&made), expected) && made.labels == expected.labels);
    cr_expect_not(
        error_report_name((struct question){expected, TYPE_TXT}, EDE_BOGUS, agent, &made));
    cr_assert(error_report_name(question(".", TYPE_DNSKEY), EDE_BOGUS, agent, &made));
    cr_expect(name_equal(name_of(&made), name("_er.48.6._er.a01.agent-domain.example")));
}

Test(signals, a_report_that_is_too_long_is_not_made)
{
    char text[NAME_MAX_SIZE] = "";
    for (size_t size = 0; size < 250; size += 2) {
        memcpy(text + size, "a.", 2);
        struct name_buf made;
        struct question failed = question(text, TYPE_A);
        size_t needed = failed.name.size + sizeof "._er.1.6._er.agent" - 1;
        cr_expect_eq(error_report_name(failed, EDE_BOGUS, name("agent"), &made),
                     needed <= NAME_MAX_SIZE);
    }
}
