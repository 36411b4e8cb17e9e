#include "control/anchors/merge.h"

#include <criterion/criterion.h>

#include "control/anchors/state.h"
#include "tests/support/messages.h"

/* From RFC 8080. */
#define A_KEY "example.com. DNSKEY 257 3 15 l02Woi0iS8Aa25FQkUd9RMzZHJpBoRQwAQEX1SxZJA4=\n"
#define A_DS                                                                                       \
    "example.com. DS 3613 15 2 3aa5ab37efce57f737fc1627013fee07bdf241bd10f3b1964ab55c78e79a304b\n"
#define B_KEY "example.com. DNSKEY 257 3 15 zPnZ/QwEe7S8C5SPz2OfS5RR40ATk2/rYnE9xHIEijs=\n"
#define C_DS "example.com. DS 7 15 1 0123456789012345678901234567890123456789\n"
#define UNSUPPORTED "example.com. DS 9 200 2 " ZEROS ZEROS "\n"
#define ZEROS "00000000000000000000000000000000"

enum {
    A = 3613,
    B = 35217,
    C = 7,
    NOW = 1800000000,
};

static struct anchor_set set;

static void finish(void)
{
    anchor_set_free(&set);
}

TestSuite(anchor_merge, .fini = finish);

/* As a restart does: the anchor set goes through its stored form. */
static void restart(const char *text, enum key_state unmarked)
{
    struct error error;
    char *state = state_encode(&set);
    anchor_set_free(&set);
    cr_assert_eq(state_decode(&set, state, strlen(state), &error), STATE_SOUND, "%s", error.text);
    free(state);
    struct config *config = calloc(1, sizeof *config);
    cr_assert(anchors_load_text(config, text, "file", unmarked, &error), "%s", error.text);
    cr_assert(anchor_set_merge(&set, config, NOW));
    config_free(config);
}

static struct trust_point *point(void)
{
    return anchor_set_point(&set, name("example.com"));
}

static struct anchor_key *key_of(uint16_t tag)
{
    for (size_t i = 0; i < point()->key_count; i++)
        if (record_tag(&point()->keys[i].record) == tag)
            return &point()->keys[i];
    return NULL;
}

static bool trusts(uint16_t tag)
{
    return key_of(tag) && point_trusts(point(), key_of(tag));
}

/* A was configured and has been revoked. B has been learned. */
static void roll_over(void)
{
    restart(A_KEY B_KEY, KEY_VALID);
    key_of(A)->state = KEY_REVOKED;
    key_of(B)->origin = ORIGIN_LEARNED;
}

Test(anchor_merge, a_revoked_key_stays_so_in_any_form)
{
    roll_over();
    restart(A_DS, KEY_VALID);
    cr_expect(!trusts(A) && trusts(B) && point()->key_count == 2);
    restart(C_DS, KEY_VALID);
    restart(A_DS C_DS, KEY_VALID);
    cr_expect(!trusts(A) && trusts(C));
}

Test(anchor_merge, what_was_learned_goes_only_if_all_first_anchors_are_strangers)
{
    roll_over();
    restart(A_KEY C_DS, KEY_VALID);
    cr_expect(trusts(B) && trusts(C));
    restart(A_KEY, KEY_VALID);
    cr_expect(trusts(B) && !key_of(C));
    restart(C_DS, KEY_VALID);
    cr_expect(!key_of(B) && trusts(C));
}

Test(anchor_merge, tracking_can_be_paused)
{
    roll_over();
    restart(A_DS, KEY_STATIC);
    cr_expect(!trusts(A) && !trusts(B) && point_is_closed(point(), &(struct trust_policy){0}));
    restart(A_DS, KEY_VALID);
    cr_expect(!trusts(A) && trusts(B) && point()->key_count == 2);
}

Test(anchor_merge, a_revocation_never_leaves_the_zone_insecure)
{
    struct trust_policy rules = {0};
    restart(UNSUPPORTED, KEY_VALID);
    cr_expect(!point_is_closed(point(), &rules));
    restart(UNSUPPORTED A_KEY, KEY_VALID);
    key_of(A)->state = KEY_REVOKED;
    cr_expect(point_is_closed(point(), &rules));

    struct trust_policy policy;
    rules.algorithm_disabled[16] = true;
    cr_assert(anchor_set_to_trust_policy(&set, &rules, true, &policy));
    const struct anchor *anchor = trust_policy_anchor_at(&policy, name("example.com"));
    cr_expect(trust_policy_judge_anchor(&policy, anchor) == REASON_SECURE &&
              !anchor->dnskeys.first);
    trust_policy_free(&policy);
}

Test(anchor_merge, no_damage_to_the_state_goes_unseen)
{
    roll_over();
    anchor_set_add_negative(&set, name("broken.example"))->expires = NOW;
    char *sound = state_encode(&set);
    size_t size = strlen(sound);
    char *text = strdup(sound);
    for (size_t i = 0; i < size; i++) {
        struct anchor_set read = {0};
        struct error error;
        cr_assert_eq(state_decode(&read, sound, i, &error), STATE_DAMAGED);
        text[i] ^= (char)(1 << i % 7);
        cr_assert_neq(state_decode(&read, text, size, &error), STATE_SOUND, "%s", text);
        cr_assert(read.point_count == 0 && read.negative_count == 0);
        text[i] = sound[i];
    }
    free(text);
    free(sound);
}
