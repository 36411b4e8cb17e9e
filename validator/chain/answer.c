#include "validator/chain/answer.h"

#include "validator/chain/sentinel.h"
#include "validator/chain/signature.h"
#include "validator/chain/walk.h"
#include "validator/wire/ds2.h"

/* Walks to the signer of signed data, or to the name of unsigned data, which is acceptable only if
 * an insecure cut lies on the way. */
static struct verdict find_keys(struct validation *validation, struct name signer, struct name name,
                                const struct anchor *anchor, const struct trust_link **zone)
{
    struct verdict verdict = walk_to(validation, signer.wire ? signer : name, anchor, zone);
    /* The next response may be signed, and then this walk does not matter. */
    if (!signer.wire)
        verdict.inherited = false;
    if (verdict.reason != REASON_SECURE)
        return verdict;
    if (!signer.wire)
        return verdict_at(REASON_RRSIGS_MISSING, verdict.zone);
    if (validation->env->policy->ds2_type)
        signer = verdict.zone; /* it was only the deepest that the zone could be */
    if (!name_equal(signer, verdict.zone))
        return verdict_at(REASON_SIGNER_NOT_A_ZONE, signer);
    return verdict;
}

/* What a zone has signed stands only if the name is not known to lie in a zone further down. */
static struct verdict confirm(struct validation *validation, struct verdict verdict,
                              struct name name, const struct trust_link *zone)
{
    if (!verdict.reason || reason_is_failure(verdict.reason))
        return verdict;
    struct verdict confirmed = walk_confirm_zone(validation, name, zone);
    return confirmed.reason == REASON_SECURE ? verdict : confirmed;
}

static struct verdict judge_data_from(struct validation *validation, struct alias_step *step,
                                      struct name signer, struct name subject,
                                      const struct anchor *anchor)
{
    /* Both sides of a cut have an NSEC. */
    if (step->rrset->type == TYPE_NSEC && signer.wire && signer.labels < subject.labels)
        subject = name_parent(subject);
    const struct trust_link *zone;
    struct verdict verdict = find_keys(validation, signer, subject, anchor, &zone);
    if (verdict.reason != REASON_SECURE)
        return verdict;
    verdict = evidence_for_data(validation, step->rrset, zone, &step->evidence);
    return confirm(validation, verdict, subject, zone);
}

/* The deepest zone at or above `name` that an NSEC or NSEC3 of the response claims; or no name. */
static struct name proof_signer(struct validation *validation, struct name name,
                                unsigned min_labels)
{
    struct name deepest = {0};
    work_spend(&validation->work, message_authority_effort(validation->response, name));
    for (const struct rrset *rrset = validation->response->rrsets; rrset; rrset = rrset->next) {
        if (rrset->section != SECTION_AUTHORITY || !is_denial_type(rrset->type))
            continue;
        struct name signer = signature_zone(validation->env->policy, rrset, name, min_labels);
        if (signer.wire) {
            deepest = signer;
            min_labels = signer.labels + 1U;
        }
    }
    return deepest;
}

/* With DS2, a signature does not tell a wildcard's expansion from plain data of a zone further
 * down. An expansion comes with a proof, which does show its zone: that is tried first, as it needs
 * no further link. */
static struct verdict judge_data_with_ds2(struct validation *validation, struct alias_step *step,
                                          struct name subject, const struct anchor *anchor)
{
    struct name deepest = signature_zone(validation->env->policy, step->rrset, step->rrset->owner,
                                         anchor->name.labels);
    if (!deepest.wire)
        return judge_data_from(validation, step, deepest, subject, anchor);
    deepest = name_suffix(deepest, subject.labels);
    struct name higher = proof_signer(validation, deepest, anchor->name.labels);
    if (higher.wire && higher.labels < deepest.labels) {
        struct verdict verdict = judge_data_from(validation, step, higher, subject, anchor);
        if (!reason_is_failure(verdict.reason) || verdict.inherited)
            return verdict;
        step->evidence = (struct evidence){0};
    }
    return judge_data_from(validation, step, deepest, subject, anchor);
}

static struct verdict judge_data(struct validation *validation, struct alias_step *step,
                                 struct name subject, const struct anchor *anchor)
{
    struct rrset *rrset = step->rrset;
    if (rrset->type == TYPE_RRSIG)
        return verdict_at(REASON_NOT_SIGNABLE, subject);
    /* A DNAME above an island of security must not lead its names elsewhere. */
    if (rrset->owner.labels < anchor->name.labels)
        return verdict_at(REASON_RRSIGS_MISSING, name_suffix(subject, anchor->name.labels));
    work_spend(&validation->work,
               (1 + rrset->signatures.count) *
                   (EFFORT_RECORD + (size_t)subject.labels + validation->response->most_labels));
    subject = name_suffix(subject, rrset->owner.labels);

    const struct trust_policy *policy = validation->env->policy;
    struct verdict verdict =
        policy->ds2_type
            ? judge_data_with_ds2(validation, step, subject, anchor)
            : judge_data_from(validation, step,
                              signature_zone(policy, rrset, subject, anchor->name.labels), subject,
                              anchor);
    if (verdict.reason == REASON_SECURE && step->cname_differs)
        verdict.reason = REASON_DNAME_MISMATCH;
    if (verdict.reason == REASON_SECURE && step->rcode == RCODE_YXDOMAIN &&
        rrset->type == TYPE_DNAME)
        verdict.reason = REASON_NOT_SIGNABLE;
    return verdict;
}

/* The zone that a denial claims to come from, or no name if it seems to be unsigned: the records
 * of an earlier step's zone may stand beside the SOA of an unsigned zone below it. */
static struct name denial_signer(struct validation *validation, struct name subject,
                                 unsigned min_labels)
{
    struct name deepest = {0};
    unsigned soa_labels = 0;
    work_spend(&validation->work, message_authority_effort(validation->response, subject));
    for (const struct rrset *rrset = validation->response->rrsets; rrset; rrset = rrset->next) {
        bool soa = rrset->type == TYPE_SOA && name_within(subject, rrset->owner);
        if (rrset->section != SECTION_AUTHORITY || !(soa || is_denial_type(rrset->type)))
            continue;
        if (soa && rrset->owner.labels > soa_labels)
            soa_labels = rrset->owner.labels;
        struct name signer = signature_zone(validation->env->policy, rrset, subject, min_labels);
        if (signer.wire) {
            deepest = signer;
            min_labels = signer.labels + 1U;
        }
    }
    return soa_labels > deepest.labels ? (struct name){0} : deepest;
}

/* The rcode is not signed, so it has to agree with the proof. */
static enum reason weigh_proof(struct alias_step *step, struct proof proof, bool after_alias)
{
    bool name_error = step->rcode == RCODE_NXDOMAIN;
    enum reason proven = proof.opt_out ? REASON_OPT_OUT : REASON_SECURE;
    switch (proof.kind) {
    case PROOF_NO_DATA:
        /* Some servers that sign with NSEC call an empty non-terminal NXDOMAIN. */
        if (name_error && proof.hashed && !proof.nxname)
            return REASON_DENIAL_CONTRADICTED;
        step->rcode = RCODE_NOERROR;
        step->nxname = proof.nxname;
        return proven;
    case PROOF_NO_NAME:
        /* Before RFC 6604, some servers gave the rcode of the first name in a chain. */
        if (after_alias && !proof.opt_out)
            step->rcode = RCODE_NXDOMAIN;
        return step->rcode == RCODE_NXDOMAIN || proof.opt_out ? proven : REASON_DENIAL_CONTRADICTED;
    case PROOF_NO_OWN_NAME: /* RFC 5155 8.6, and its erratum 3441 for empty non-terminals */
        return !name_error && proof.opt_out ? proven : REASON_DENIAL_MISSING;
    default:
        return evidence_shortfall(proof, REASON_DENIAL_MISSING);
    }
}

static struct verdict judge_denial_from(struct validation *validation, struct alias_step *step,
                                        struct name signer, struct name subject,
                                        const struct anchor *anchor)
{
    const struct trust_link *zone;
    struct verdict verdict = find_keys(validation, signer, subject, anchor, &zone);
    if (verdict.reason == REASON_RRSIGS_MISSING && subject.labels < step->name.labels &&
        message_find(validation->response, SECTION_AUTHORITY, step->name, TYPE_SOA))
        verdict.reason = REASON_DS_FROM_CHILD;
    if (verdict.reason != REASON_SECURE)
        return verdict;
    struct proof proof;
    step->evidence.soa =
        message_find(validation->response, SECTION_AUTHORITY, trust_link_name(zone), TYPE_SOA);
    verdict =
        evidence_prove(validation, zone, (struct question){step->name, validation->question.type},
                       &step->evidence, &proof);
    if (verdict.reason == REASON_SECURE)
        verdict.reason = weigh_proof(step, proof, step != validation->steps);
    step->lacks_wildcard_proof = proof.kind == PROOF_NO_OWN_NAME;
    /* A whole proof shows by itself that the parent has no signed cut there. It stands even if the
     * farm goes on giving the DS that it has cached. */
    struct verdict confirmed = confirm(validation, verdict, subject, zone);
    bool stands = verdict.reason == REASON_SECURE || verdict.reason == REASON_OPT_OUT;
    return stands && confirmed.reason == REASON_SIGNER_NOT_A_ZONE ? verdict : confirmed;
}

/* An unsigned zone's denial may come with an ancestor's SOA or proof, or stand beside the proof of
 * an ancestor's wildcard. So one that fails as signed is insecure if such a zone can be proved. */
static struct verdict judge_denial(struct validation *validation, struct alias_step *step,
                                   struct name subject, const struct anchor *anchor)
{
    if (!step->as_signed.reason) {
        struct name signer = denial_signer(validation, subject, anchor->name.labels);
        struct verdict verdict = judge_denial_from(validation, step, signer, subject, anchor);
        if (!signer.wire || !reason_is_failure(verdict.reason) ||
            verdict.reason == REASON_OVER_BUDGET)
            return verdict;
        step->as_signed = verdict;
    }
    const struct trust_link *zone;
    /* Half a proof puts the name in the signer's zone, and only an unbroken walk outweighs it. */
    struct verdict verdict = (step->lacks_wildcard_proof ? walk_every_label_to : walk_to)(
        validation, subject, anchor, &zone);
    if (!verdict.reason)
        return PENDING;
    if (reason_security(verdict.reason) != SECURITY_INSECURE)
        return step->as_signed;
    step->evidence = (struct evidence){0};
    return verdict;
}

/* An anchor may outlive its zone. If the zone has no keys to be found and the name error is signed
 * from above it, that signer's anchor applies instead. Otherwise `anchor` is left as it is. */
static struct verdict look_above_dead_anchor(struct validation *validation, struct name subject,
                                             const struct anchor **anchor)
{
    struct verdict carry_on = verdict_at(REASON_SECURE, subject);
    struct name signer = denial_signer(validation, subject, 0);
    if (!signer.wire || signer.labels >= (*anchor)->name.labels)
        return carry_on;
    const struct trust_link *zone;
    struct name apex = name_suffix(subject, (*anchor)->name.labels);
    struct verdict verdict = walk_to(validation, apex, *anchor, &zone);
    if (verdict.reason != REASON_ZONE_GONE)
        return verdict.reason == REASON_SECURE ? carry_on : verdict;
    *anchor = trust_policy_anchor_for(validation->env->policy, signer);
    return verdict_at(trust_policy_judge_anchor(validation->env->policy, *anchor), signer);
}

/* A DNAME belongs to its owner's zone, so an exemption further down does not excuse it. */
static const struct anchor *anchor_of_step(const struct trust_policy *policy,
                                           const struct alias_step *step, struct name subject)
{
    const struct anchor *anchor = trust_policy_anchor_for(policy, subject);
    while (anchor && step->rrset && anchor->name.labels > step->rrset->owner.labels &&
           trust_policy_judge_anchor(policy, anchor) != REASON_SECURE)
        anchor = trust_policy_anchor_for(policy, name_parent(anchor->name));
    return anchor;
}

static struct verdict judge_step(struct validation *validation, struct alias_step *step)
{
    const struct trust_policy *policy = validation->env->policy;
    bool holds_ds = step->rrset && is_delegation_signer(step->rrset->type, policy->ds2_type);
    struct name subject =
        trust_policy_subject(policy, step->name, holds_ds ? TYPE_DS : validation->question.type);
    if (!work_spend(&validation->work, EFFORT_RECORD * (1 + (size_t)subject.labels)))
        return verdict_at(REASON_OVER_BUDGET, subject);
    const struct anchor *anchor = anchor_of_step(policy, step, subject);
    struct verdict verdict = verdict_at(trust_policy_judge_anchor(policy, anchor),
                                        name_suffix(subject, anchor ? anchor->name.labels : 0));
    if (!anchor || verdict.reason != REASON_SECURE)
        return verdict;
    if (step->rrset)
        return judge_data(validation, step, subject, anchor);
    if (step->rcode == RCODE_NXDOMAIN)
        verdict = look_above_dead_anchor(validation, subject, &anchor);
    if (!anchor || verdict.reason != REASON_SECURE)
        return verdict;
    return judge_denial(validation, step, subject, anchor);
}

struct verdict answer_judge(struct validation *validation)
{
    struct verdict weakest = PENDING;
    bool pending = false;
    for (struct alias_step *step = validation->steps; step; step = step->next) {
        if (!step->verdict.reason)
            step->verdict = judge_step(validation, step);
        if (reason_is_failure(step->verdict.reason))
            return step->verdict;
        pending |= !step->verdict.reason;
        if (pending && (validation->wanted_link.wire || !signature_can_queue(validation)))
            break; /* the others could only wait too, and be judged again */
        if (reason_security(step->verdict.reason) > reason_security(weakest.reason))
            weakest = step->verdict;
    }
    if (pending)
        return PENDING;
    if (weakest.reason == REASON_SECURE &&
        sentinel_withholds(validation->env->policy, validation->question))
        return (struct verdict){.reason = REASON_SENTINEL, .inherited = true, .zone = NAME_ROOT};
    return weakest;
}
