#include "validator/chain/compose.h"

#include "validator/base/util.h"
#include "validator/chain/signature.h"

static void keep(struct answer *answer, struct rrset *rrset, uint32_t max_ttl)
{
    rrset->ttl = MIN(rrset->ttl, max_ttl);
    answer->ttl = MIN(answer->ttl, rrset->ttl);
    for (size_t i = 0; i < answer->count; i++)
        if (answer->rrsets[i] == rrset)
            return;
    answer->rrsets[answer->count++] = rrset;
}

static bool is_in_evidence(const struct evidence *evidence, const struct rrset *rrset)
{
    for (size_t i = 0; i < evidence->denial.count; i++)
        if (evidence->denial.rrsets[i] == rrset)
            return true;
    return rrset == evidence->soa;
}

/* Under a CSN, Labels counts a name that we may not know. */
static bool claims_wildcard(const struct trust_policy *policy, const struct rrset *rrset)
{
    for (const struct rdata *record = rrset->signatures.first; record; record = record->next) {
        struct rrsig rrsig = rrsig_of(record);
        if (rrset_is_expansion(rrset, &rrsig) ||
            (policy->ds2_type && !name_within(rrset->owner, rrsig.signer)))
            return true;
    }
    return false;
}

/* Where we checked nothing, or the check failed, a client may still validate for itself: it gets
 * whatever could be a proof for the step. */
static bool supports(const struct trust_policy *policy, const struct alias_step *step,
                     const struct rrset *rrset)
{
    if (step->evidence.denial.count > 0 && step->verdict.reason &&
        !reason_is_failure(step->verdict.reason))
        return is_in_evidence(&step->evidence, rrset);
    if (step->verdict.reason == REASON_SECURE)
        return false;
    if (rrset->type == TYPE_SOA)
        return !step->rrset && name_within(step->name, rrset->owner);
    return is_denial_type(rrset->type) && signature_zone(policy, rrset, step->name, 0).wire;
}

/* RFC 2308 5 and RFC 9077 3. */
static uint32_t negative_ttl(const struct validation *validation, const struct alias_step *step)
{
    uint32_t ttl = MAX_NEGATIVE_TTL;
    for (const struct rrset *rrset = validation->response->rrsets; rrset; rrset = rrset->next)
        if (rrset->section == SECTION_AUTHORITY && rrset->type == TYPE_SOA &&
            supports(validation->env->policy, step, rrset))
            ttl = MIN(ttl, MIN(rrset->ttl, soa_minimum(rrset->records.first)));
    return ttl;
}

static void keep_step(struct answer *answer, const struct validation *validation,
                      const struct alias_step *step, uint32_t max_ttl)
{
    if (step->rrset)
        keep(answer, step->rrset, max_ttl);
    else
        max_ttl = MIN(max_ttl, negative_ttl(validation, step));
    if (step->rrset && step->cname) {
        step->cname->ttl = step->rrset->ttl;
        keep(answer, step->cname, max_ttl);
    }
    bool supported = false;
    bool needs_proof = !step->rrset || step->evidence.expansion ||
                       claims_wildcard(validation->env->policy, step->rrset);
    for (struct rrset *rrset = validation->response->rrsets; rrset && needs_proof;
         rrset = rrset->next) {
        if (rrset->section == SECTION_AUTHORITY && supports(validation->env->policy, step, rrset)) {
            keep(answer, rrset, max_ttl);
            supported = true;
        }
    }
    /* A denial with neither SOA nor proof has no TTL to go by (RFC 2308 5). */
    if (!step->rrset && !supported && !reason_is_failure(answer->verdict.reason))
        answer->ttl = 0;
    answer->rcode = step->rcode;
    answer->nxname = step->nxname;
}

/* Each step goes through the authority section. This has an allowance of its own, so that a client
 * with CD gets its data even after the budget has been spent. */
static size_t effort_to_compose(const struct validation *validation)
{
    const struct message *response = validation->response;
    size_t effort = 0;
    for (const struct alias_step *step = validation->steps; step; step = step->next) {
        size_t signatures = step->rrset ? step->rrset->signatures.count : 0;
        effort += message_authority_effort(response, step->name) +
                  response->authority_count * response->rrset_count / 4 +
                  signatures * (EFFORT_RECORD + 2UL * response->most_labels);
    }
    return effort;
}

void compose_answer(struct validation *validation, struct verdict verdict)
{
    struct answer *answer = &validation->result.answer;
    *answer = (struct answer){.verdict = verdict, .signed_until = validation->signed_until};
    if (!validation->steps)
        return;
    if (effort_to_compose(validation) > MAX_EFFORT / 4) {
        answer->verdict = verdict_at(REASON_OVER_BUDGET, validation->question.name);
        return;
    }
    work_spend(&validation->work, effort_to_compose(validation));
    size_t most = validation->response->rrset_count + MAX_ALIASES + 1;
    answer->rrsets = arena_alloc(&validation->arena, most * sizeof(struct rrset *));
    if (!answer->rrsets) {
        answer->verdict.reason = REASON_TOO_LARGE;
        return;
    }
    uint32_t max_ttl = reason_is_failure(verdict.reason) ? BOGUS_TTL
                       : reason_is_block(verdict.reason) ? BLOCK_TTL
                                                         : MAX_TTL;
    answer->has_data = true;
    answer->ttl = reason_security(verdict.reason) == SECURITY_INDETERMINATE ? 0 : max_ttl;
    for (struct alias_step *step = validation->steps; step; step = step->next) {
        keep_step(answer, validation, step, max_ttl);
        if (step->verdict.reason == REASON_SECURE && step->evidence.denial.count > 0 &&
            !reason_is_failure(verdict.reason)) {
            step->evidence.next = answer->evidence;
            answer->evidence = &step->evidence;
        }
    }
}
