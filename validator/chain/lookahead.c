#include "validator/chain/lookahead.h"

#include "validator/chain/signature.h"

enum {
    /* Most unsigned names lie below an unsigned delegation at this depth. */
    REGISTERED_LABELS = 2,
    /* A longer way to the signer leads mostly through empty non-terminals, as in ip6.arpa. */
    LIKELY_ZONES = 4,
};

struct guesses {
    struct question *items;
    size_t count, room;
};

static void guess(struct guesses *guesses, struct name name, uint16_t type)
{
    for (size_t i = 0; i < guesses->count; i++)
        if (guesses->items[i].type == type && name_equal(guesses->items[i].name, name))
            return;
    if (guesses->count < guesses->room)
        guesses->items[guesses->count++] = (struct question){name, type};
}

static struct name signer_of(struct validation *validation, const struct alias_step *step,
                             struct name subject, unsigned min_labels)
{
    const struct trust_policy *policy = validation->env->policy;
    const struct rrset *rrset = step->rrset;
    for (const struct rrset *other = validation->response->rrsets; other && !rrset;
         other = other->next)
        if (other->type == TYPE_SOA && other->section == SECTION_AUTHORITY &&
            name_within(subject, other->owner))
            rrset = other;
    size_t effort =
        message_authority_effort(validation->response, subject) +
        (rrset ? rrset->signatures.count : 0) * (EFFORT_RECORD + (size_t)subject.labels);
    return rrset && work_spend(&validation->work, effort)
               ? signature_zone(policy, rrset, subject, min_labels)
               : (struct name){0};
}

/* The labels of the deepest known cut at or above the target; or those of the anchor, whose keys
 * are then guessed. If nothing below that cut needs a link, the target's own. */
static unsigned find_start(struct validation *validation, struct name target,
                           const struct anchor *anchor, struct guesses *guesses)
{
    const struct validation_env *env = validation->env;
    for (struct name name = target; work_spend(&validation->work, EFFORT_LOOKUP + name.size / 8U);
         name = name_parent(name)) {
        const struct trust_link *link = env->find_trust_link(env->context, name);
        if (link)
            return link->reason == REASON_SECURE ? name.labels : target.labels;
        if (name.labels <= anchor->name.labels) {
            guess(guesses, name, TYPE_DNSKEY);
            return name.labels;
        }
    }
    return target.labels;
}

static void guess_for(struct validation *validation, const struct alias_step *step,
                      struct guesses *guesses)
{
    const struct trust_policy *policy = validation->env->policy;
    struct name subject = trust_policy_subject(
        policy, step->rrset ? step->rrset->owner : step->name, validation->question.type);
    const struct anchor *anchor = trust_policy_anchor_for(policy, subject);
    if (!anchor || trust_policy_judge_anchor(policy, anchor) != REASON_SECURE)
        return;
    struct name signer = signer_of(validation, step, subject, anchor->name.labels);
    unsigned depth =
        anchor->name.labels < REGISTERED_LABELS ? REGISTERED_LABELS : anchor->name.labels + 1U;
    struct name target = signer.wire ? signer : name_suffix(subject, depth);
    unsigned start = find_start(validation, target, anchor, guesses);
    for (unsigned labels = start + 1; labels <= target.labels && guesses->count < guesses->room;
         labels++) {
        struct name name = name_suffix(target, labels);
        guess(guesses, name, TYPE_DS);
        if (labels == target.labels ? !signer.wire : labels > start + LIKELY_ZONES)
            continue;
        guess(guesses, name, TYPE_DNSKEY);
    }
}

size_t lookahead_list(struct validation *validation, struct question questions[], size_t room)
{
    struct guesses guesses = {questions, 0, room};
    struct name last = {0};
    if (validation->env->policy
            ->ds2_type) /* a signer's name then says nothing of where its zone is */
        return 0;
    for (const struct alias_step *step = validation->steps; step && guesses.count < room;
         step = step->next) {
        if (!step->verdict.reason && step->name.wire != last.wire) /* ANY has many for one name */
            guess_for(validation, step, &guesses);
        last = step->name;
    }
    /* Those that are used pay again, in full. */
    return work_spend(&validation->work, guesses.count * EFFORT_FETCH / 2) ? guesses.count : 0;
}
