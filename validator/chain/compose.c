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
static bool claims_wildcard(const struct policy *policy, const struct rrset *rrset)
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
 * whatever could be a proof for the hop. */
static bool supports(const struct policy *policy, const struct hop *hop, const struct rrset *rrset)
{
    if (hop->evidence.denial.count > 0 && hop->verdict.reason &&
        !reason_is_failure(hop->verdict.reason))
        return is_in_evidence(&hop->evidence, rrset);
    if (hop->verdict.reason == REASON_SECURE)
        return false;
    if (rrset->type == TYPE_SOA)
        return !hop->rrset && name_within(hop->name, rrset->owner);
    return is_denial_type(rrset->type) && signature_zone(policy, rrset, hop->name, 0).wire;
}

/* RFC 2308 5 and RFC 9077 3. */
static uint32_t negative_ttl(const struct validation *validation, const struct hop *hop)
{
    uint32_t ttl = MAX_NEGATIVE_TTL;
    for (const struct rrset *rrset = validation->response->rrsets; rrset; rrset = rrset->next)
        if (rrset->section == SECTION_AUTHORITY && rrset->type == TYPE_SOA &&
            supports(validation->env->policy, hop, rrset))
            ttl = MIN(ttl, MIN(rrset->ttl, soa_minimum(rrset->records.first)));
    return ttl;
}

static void keep_hop(struct answer *answer, const struct validation *validation,
                     const struct hop *hop, uint32_t max_ttl)
{
    if (hop->rrset)
        keep(answer, hop->rrset, max_ttl);
    else
        max_ttl = MIN(max_ttl, negative_ttl(validation, hop));
    if (hop->rrset && hop->cname) {
        hop->cname->ttl = hop->rrset->ttl;
        keep(answer, hop->cname, max_ttl);
    }
    bool supported = false;
    bool needs_proof = !hop->rrset || hop->evidence.expansion ||
                       claims_wildcard(validation->env->policy, hop->rrset);
    for (struct rrset *rrset = validation->response->rrsets; rrset && needs_proof;
         rrset = rrset->next) {
        if (rrset->section == SECTION_AUTHORITY && supports(validation->env->policy, hop, rrset)) {
            keep(answer, rrset, max_ttl);
            supported = true;
        }
    }
    /* A denial with neither SOA nor proof has no TTL to go by (RFC 2308 5). */
    if (!hop->rrset && !supported && !reason_is_failure(answer->verdict.reason))
        answer->ttl = 0;
    answer->rcode = hop->rcode;
    answer->nxname = hop->nxname;
}

/* Each hop goes through the authority section. This has an allowance of its own, so that a client
 * with CD gets its data even after the budget has been spent. */
static size_t effort_to_compose(const struct validation *validation)
{
    const struct message *response = validation->response;
    size_t effort = 0;
    for (const struct hop *hop = validation->hops; hop; hop = hop->next) {
        size_t signatures = hop->rrset ? hop->rrset->signatures.count : 0;
        effort += message_authority_effort(response, hop->name) +
                  response->authority_count * response->rrset_count / 4 +
                  signatures * (EFFORT_RECORD + 2UL * response->most_labels);
    }
    return effort;
}

void compose_answer(struct validation *validation, struct verdict verdict)
{
    struct answer *answer = &validation->result.answer;
    *answer = (struct answer){.verdict = verdict, .signed_until = validation->signed_until};
    if (!validation->hops)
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
    for (struct hop *hop = validation->hops; hop; hop = hop->next) {
        keep_hop(answer, validation, hop, max_ttl);
        if (hop->verdict.reason == REASON_SECURE && hop->evidence.denial.count > 0 &&
            !reason_is_failure(verdict.reason)) {
            hop->evidence.next = answer->evidence;
            answer->evidence = &hop->evidence;
        }
    }
}
