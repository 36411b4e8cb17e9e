#include <criterion/criterion.h>

#include "control/cache/fingerprint.h"
#include "tests/support/messages.h"

/* Each letter adds a DS to the root's anchor. */
static struct settings *with_anchors(const char *letters)
{
    struct settings *settings = arena_alloc(test_arena(), sizeof *settings);
    for (; *letters; letters++) {
        uint8_t ds[] = {0, 1, 13, 2, (uint8_t)*letters};
        cr_assert(trust_policy_add_key(&settings->policy, NAME_ROOT, TYPE_DS,
                                       (struct bytes){ds, sizeof ds}));
    }
    return settings;
}

static const char *difference(struct settings *a, struct settings *b)
{
    struct fingerprint first, second;
    cr_assert(fingerprint_settings(a, &first) && fingerprint_settings(b, &second));
    trust_policy_free(&a->policy);
    trust_policy_free(&b->policy);
    return fingerprint_difference(&first, &second);
}

Test(fingerprint, order_and_repeats_do_not_count)
{
    cr_assert_null(difference(with_anchors("ab"), with_anchors("bab")));
    cr_assert_not_null(difference(with_anchors("a"), with_anchors("abb")));
}

Test(fingerprint, a_negative_anchor_over_a_trusted_one_counts)
{
    struct settings *exempt = with_anchors("a");
    cr_assert(trust_policy_exempt(&exempt->policy, NAME_ROOT, ANCHOR_INSECURE));
    cr_assert_str_eq(difference(with_anchors("a"), exempt), "trust anchors or exempt names");
}

Test(fingerprint, where_names_are_sent_and_whose_blocks_are_believed_count)
{
    struct settings *blocking = with_anchors("a");
    blocking->plan.pools[0].pass_blocked = true;
    cr_assert_str_eq(difference(with_anchors("a"), blocking), "validation settings");
    struct settings *split = with_anchors("a");
    cr_assert(plan_add_suffix(&split->plan, name("corp."), 1));
    cr_assert_str_eq(difference(with_anchors("a"), split), "validation settings");
    free(split->plan.suffixes);
}

static struct settings *with_local_test(bool by_default)
{
    struct settings *settings = with_anchors("a");
    settings->default_local_zones = by_default;
    cr_assert(trust_policy_exempt(&settings->policy, name("test."), ANCHOR_LOCAL_ZONE));
    return settings;
}

Test(fingerprint, a_later_default_local_zone_may_come_but_not_go)
{
    cr_assert_null(difference(with_anchors("a"), with_local_test(true)));
    cr_assert_not_null(difference(with_anchors("a"), with_local_test(false)));
    cr_assert_not_null(difference(with_local_test(true), with_anchors("a")));
}
