#include "validator/chain/evidence.h"

#include "validator/chain/signature.h"

/* Failure beats pending, which beats secure. */
static struct verdict combine(struct verdict a, struct verdict b)
{
    return reason_is_failure(a.reason) || b.reason == REASON_SECURE ? a : b;
}

struct verdict evidence_gather_denial(struct validation *validation, const struct trust *zone,
                                      struct denial *denial)
{
    *denial = (struct denial){.zone = trust_name(zone), .work = &validation->work};
    struct verdict verdict = verdict_at(REASON_SECURE, denial->zone);
    for (struct rrset *rrset = validation->response->rrsets;
         rrset && denial->count < MAX_PROOF_RECORDS + validation->alias_count;
         rrset = rrset->next) {
        if (rrset->section != SECTION_AUTHORITY || !is_denial_type(rrset->type) ||
            !name_within(rrset->owner, denial->zone) || !rrset_signed_by(rrset, denial->zone))
            continue;
        verdict = combine(verdict, signature_check(validation, rrset, zone, NULL));
        denial->rrsets[denial->count++] = rrset;
    }
    return verdict;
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
    default:
        return otherwise;
    }
}

/* RFC 4592 4.4 and 4.6 to 4.8. */
static bool may_come_from_wildcard(uint16_t type)
{
    return type != TYPE_DNAME && type != TYPE_DS && type != TYPE_NSEC3;
}

struct verdict evidence_for_data(struct validation *validation, struct rrset *rrset,
                                 const struct trust *zone, struct evidence *evidence)
{
    struct name *encloser = may_come_from_wildcard(rrset->type) ? &evidence->encloser : NULL;
    struct verdict verdict = signature_check(validation, rrset, zone, encloser);
    if (verdict.reason != REASON_SECURE || !evidence->encloser.wire)
        return verdict;
    evidence->expansion = rrset;
    verdict = evidence_gather_denial(validation, zone, &evidence->denial);
    if (verdict.reason != REASON_SECURE)
        return verdict;
    struct proof proof =
        denial_of_closer_match(&evidence->denial, rrset->owner, evidence->encloser);
    if (proof.kind != PROOF_NO_OWN_NAME)
        verdict.reason = evidence_shortfall(proof, REASON_WILDCARD_UNPROVEN);
    else if (proof.opt_out)
        verdict.reason = REASON_OPT_OUT;
    return verdict;
}

struct verdict evidence_for_denial(struct validation *validation, const struct trust *zone,
                                   struct evidence *evidence)
{
    struct verdict verdict = evidence_gather_denial(validation, zone, &evidence->denial);
    evidence->soa =
        message_find(validation->response, SECTION_AUTHORITY, trust_name(zone), TYPE_SOA);
    if (evidence->soa)
        verdict = combine(verdict, signature_check(validation, evidence->soa, zone, NULL));
    return verdict;
}
