#include "validator/chain/evidence.h"

#include "validator/chain/signature.h"
#include "validator/denial/denial.h"
#include "validator/wire/ds2.h"

/* Failure beats pending, which beats secure. */
static struct verdict combine(struct verdict a, struct verdict b)
{
    return reason_is_failure(a.reason) || b.reason == REASON_SECURE ? a : b;
}

/* With DS2, a zone further down may have the same signer name. */
static bool is_from(const struct trust_policy *policy, const struct rrset *rrset, struct name zone,
                    struct name signer)
{
    return name_within(rrset->owner, zone) && rrset_signed_by(rrset, signer) &&
           (!policy->ds2_type || signature_zone(policy, rrset, zone, zone.labels).wire);
}

static struct verdict gather_denial(struct validation *validation, const struct trust_link *zone,
                                    struct name signer, struct denial *denial)
{
    const struct trust_policy *policy = validation->env->policy;
    *denial = (struct denial){
        .zone = trust_link_name(zone), .ds2_type = policy->ds2_type, .work = &validation->work};
    if (!name_equal(signer, denial->zone))
        denial->csn = signer;
    if (!work_spend(&validation->work, message_authority_effort(validation->response, signer)))
        return verdict_at(REASON_OVER_BUDGET, denial->zone);
    struct verdict verdict = verdict_at(REASON_SECURE, denial->zone);
    for (struct rrset *rrset = validation->response->rrsets;
         rrset && denial->count < MAX_PROOF_RECORDS + validation->alias_count;
         rrset = rrset->next) {
        if (rrset->section != SECTION_AUTHORITY || !is_denial_type(rrset->type) ||
            !is_from(policy, rrset, denial->zone, signer))
            continue;
        verdict = combine(verdict, signature_check_under(validation, rrset, zone, signer));
        denial->rrsets[denial->count++] = rrset;
    }
    return verdict;
}

/* Each signer name has a chain of its own, so no proof mixes the records of two. */
struct verdict evidence_prove(struct validation *validation, const struct trust_link *zone,
                              struct question question, struct evidence *evidence,
                              struct proof *proof)
{
    struct verdict outcome = PENDING;
    struct cursor signers = trust_link_signers(zone);
    *proof = (struct proof){.kind = PROOF_NONE};
    for (struct name signer; trust_link_next_signer(&signers, &signer);) {
        struct denial *denial = &evidence->denial;
        struct verdict verdict = gather_denial(validation, zone, signer, denial);
        if (evidence->soa)
            verdict = combine(verdict, signature_check(validation, evidence->soa, zone, NULL));
        if (verdict.reason == REASON_SECURE && denial->count > 0)
            *proof = evidence->encloser.wire
                         ? denial_of_closer_match(denial, question.name, evidence->encloser)
                         : denial_of_question(denial, question.name, question.type);
        if (!verdict.reason || verdict.reason == REASON_OVER_BUDGET || proof->kind)
            return verdict;
        if (!reason_is_failure(outcome.reason))
            outcome = verdict;
    }
    return outcome;
}

enum reason evidence_shortfall(struct proof proof, enum reason otherwise)
{
    switch (proof.kind) {
    case PROOF_DATA_EXISTS:
        return REASON_DENIAL_CONTRADICTED;
    case PROOF_CHILD_SIDE:
        return REASON_DS_FROM_CHILD;
    case PROOF_BELOW_UNSIGNED_CUT:
        return REASON_UNSIGNED_DELEGATION;
    case PROOF_TOO_MANY_ITERATIONS:
        return REASON_NSEC3_ITERATIONS;
    case PROOF_OVER_BUDGET:
        return REASON_OVER_BUDGET;
    case PROOF_NAME_TOO_LONG:
        return REASON_SIGNED_NAME_TOO_LONG;
    default:
        return otherwise;
    }
}

/* RFC 4592 4.4 and 4.6 to 4.8. */
static bool may_come_from_wildcard(const struct trust_policy *policy, uint16_t type)
{
    return type != TYPE_DNAME && type != TYPE_NSEC3 &&
           !is_delegation_signer(type, policy->ds2_type);
}

struct verdict evidence_for_data(struct validation *validation, struct rrset *rrset,
                                 const struct trust_link *zone, struct evidence *evidence)
{
    struct name *encloser =
        may_come_from_wildcard(validation->env->policy, rrset->type) ? &evidence->encloser : NULL;
    struct verdict verdict = signature_check(validation, rrset, zone, encloser);
    if (verdict.reason != REASON_SECURE || !evidence->encloser.wire)
        return verdict;
    evidence->expansion = rrset;
    struct proof proof;
    verdict = evidence_prove(validation, zone, (struct question){rrset->owner, rrset->type},
                             evidence, &proof);
    if (verdict.reason != REASON_SECURE)
        return verdict;
    if (proof.kind != PROOF_NO_OWN_NAME)
        verdict.reason = evidence_shortfall(proof, REASON_WILDCARD_UNPROVEN);
    else if (proof.opt_out)
        verdict.reason = REASON_OPT_OUT;
    return verdict;
}
