#include "validator/chain/link.h"

#include "validator/chain/entry.h"
#include "validator/chain/evidence.h"
#include "validator/chain/signature.h"
#include "validator/util.h"

static struct rrset *find_answer(const struct validation *link, struct name owner, uint16_t type)
{
    return message_find(link->response, SECTION_ANSWER, owner, type);
}

/* An alias that the parent has signed, at or over the name, leaves no room for a cut there. */
static struct rrset *find_parent_alias(const struct validation *link)
{
    struct name zone = trust_name(link->parent);
    struct name name = link->question.name;
    for (uint16_t type = TYPE_CNAME;; type = TYPE_DNAME, name = name_parent(name)) {
        struct rrset *alias = find_answer(link, name, type);
        if (alias && rrset_signed_by(alias, zone))
            return alias;
        if (name.labels <= zone.labels)
            return NULL;
    }
}

static bool seems_from_child(const struct validation *link)
{
    struct name name = link->question.name;
    for (const struct rrset *rrset = link->response->rrsets; rrset; rrset = rrset->next)
        if (rrset_signed_by(rrset, name) ||
            (name_equal(rrset->owner, name) &&
             (rrset->type == TYPE_SOA || rrset->type == TYPE_CNAME)))
            return true;
    return false;
}

/* Secure means that there is no cut. The rcode does not matter: some servers get it wrong. */
static struct verdict judge_no_ds(struct validation *link)
{
    struct name name = link->question.name;
    struct denial denial;
    struct verdict verdict = evidence_gather_denial(link, link->parent, &denial);
    if (verdict.reason != REASON_SECURE)
        return verdict;
    struct proof proof = denial_of_question(&denial, name, TYPE_DS);
    if (proof.kind != PROOF_NO_DATA && proof.kind != PROOF_NO_OWN_NAME &&
        proof.kind != PROOF_NO_NAME && !proof.no_cut) {
        enum reason otherwise =
            seems_from_child(link) ? REASON_DS_FROM_CHILD : REASON_DENIAL_MISSING;
        return verdict_at(evidence_shortfall(proof, otherwise), name);
    }
    if (proof.unsigned_cut)
        return verdict_at(REASON_UNSIGNED_DELEGATION, name);
    return verdict_at(proof.opt_out ? REASON_OPT_OUT : REASON_SECURE, name);
}

static struct verdict judge_ds(struct validation *link)
{
    struct name name = link->question.name;
    struct rrset *ds = find_answer(link, name, TYPE_DS);
    struct rrset *data = ds ? ds : find_parent_alias(link);
    if (!data)
        return judge_no_ds(link);
    struct evidence evidence = {0};
    struct verdict verdict = evidence_for_data(link, data, link->parent, &evidence);
    if (!ds || verdict.reason != REASON_SECURE)
        return verdict;
    enum reason reason = policy_judge_ds(link->env->policy, &ds->records);
    if (reason != REASON_SECURE)
        return verdict_at(reason, name);

    link->ds = ds;
    link->question.type = TYPE_DNSKEY;
    link->response = NULL;
    link->before_retry = (struct result){0};
    return PENDING;
}

static struct verdict judge_keys(struct validation *link)
{
    struct name name = link->question.name;
    struct rrset *dnskeys = find_answer(link, name, TYPE_DNSKEY);
    if (!dnskeys && link->response->rcode == RCODE_NXDOMAIN)
        return verdict_at(REASON_ZONE_GONE, name);
    if (!link->entry_keys) {
        struct verdict verdict = entry_find_keys(link, dnskeys);
        if (verdict.reason != REASON_SECURE)
            return verdict;
    }
    return signature_check(link, dnskeys, link->entry_keys, NULL);
}

struct verdict link_judge(struct validation *link)
{
    return link->question.type == TYPE_DS ? judge_ds(link) : judge_keys(link);
}

/* No longer than any record of the response: those that were not checked can only shorten it. */
static uint32_t lifetime(const struct validation *link, enum reason reason)
{
    if (reason_is_failure(reason))
        return reason_security(reason) == SECURITY_BOGUS ? BOGUS_TTL : 0;
    uint32_t ttl = link->ds ? MIN(link->ds->ttl, (uint32_t)MAX_TTL) : MAX_TTL;
    for (const struct rrset *rrset = link->response->rrsets; rrset; rrset = rrset->next) {
        ttl = MIN(ttl, rrset->ttl);
        if (rrset->type == TYPE_SOA)
            ttl = MIN(ttl, soa_minimum(rrset->records.first));
    }
    return ttl;
}

void link_conclude(struct validation *link, struct verdict verdict)
{
    struct name name = link->question.name;
    bool has_keys = verdict.reason == REASON_SECURE && link->question.type == TYPE_DNSKEY;
    const struct rrset *keys = has_keys ? find_answer(link, name, TYPE_DNSKEY) : NULL;
    link->result.answer.verdict = verdict;
    link->result.answer.has_data = reason_security(verdict.reason) != SECURITY_INDETERMINATE;
    struct trust *trust = trust_new(&link->arena, name, verdict, lifetime(link, verdict.reason),
                                    keys ? keys->sorted : NULL, keys ? keys->records.count : 0);
    if (trust)
        trust->signed_until = link->signed_until;
    link->result.trust = trust;
}
