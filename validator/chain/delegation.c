#include "validator/chain/delegation.h"

#include "validator/base/util.h"
#include "validator/chain/entry_keys.h"
#include "validator/chain/evidence.h"
#include "validator/chain/signature.h"

enum {
    UNANSWERED_DS2_TTL = 300, /* so that a lost question does not hide a signer name for long */
};

static struct rrset *find_answer(const struct validation *link, struct name owner, uint16_t type)
{
    return message_find(link->response, SECTION_ANSWER, owner, type);
}

/* An alias that the parent has signed, at or over the name, leaves no room for a cut there. */
static struct rrset *find_parent_alias(const struct validation *link)
{
    struct name zone = trust_link_name(link->parent);
    struct name name = link->question.name;
    for (uint16_t type = TYPE_CNAME;; type = TYPE_DNAME, name = name_parent(name)) {
        struct rrset *alias = find_answer(link, name, type);
        if (alias && signature_names_zone(alias, link->parent))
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

static struct verdict ask_next(struct validation *link, uint16_t type)
{
    link->question.type = type;
    link->response = NULL;
    link->before_retry = (struct result){0};
    return PENDING;
}

/* Secure means that there is no cut. The rcode does not matter: some servers get it wrong. */
static struct verdict judge_no_ds(struct validation *link)
{
    struct name name = link->question.name;
    struct evidence evidence = {0};
    struct proof proof;
    struct verdict verdict = evidence_prove(link, link->parent, link->question, &evidence, &proof);
    if (verdict.reason != REASON_SECURE)
        return verdict;
    if (proof.kind != PROOF_NO_DATA && proof.kind != PROOF_NO_OWN_NAME &&
        proof.kind != PROOF_NO_NAME && !proof.no_cut) {
        enum reason otherwise =
            seems_from_child(link) ? REASON_DS_FROM_CHILD : REASON_DENIAL_MISSING;
        return verdict_at(evidence_shortfall(proof, otherwise), name);
    }
    if (proof.has_ds2)
        return ask_next(link, link->env->policy->ds2_type);
    if (proof.unsigned_cut)
        return verdict_at(REASON_UNSIGNED_DELEGATION, name);
    return verdict_at(proof.opt_out ? REASON_OPT_OUT : REASON_SECURE, name);
}

/* Once the DS set, the DS2 set or both are verified. */
static struct verdict judge_delegation(struct validation *link)
{
    const struct trust_policy *policy = link->env->policy;
    enum reason reason =
        link->ds2 ? trust_policy_judge_ds2(policy, &link->ds2->records) : REASON_NONE;
    if (link->ds && reason != REASON_SECURE)
        reason = trust_policy_judge_ds(policy, &link->ds->records);
    return reason == REASON_SECURE ? ask_next(link, TYPE_DNSKEY)
                                   : verdict_at(reason, link->question.name);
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
    link->ds = ds;
    uint16_t ds2_type = link->env->policy->ds2_type;
    return ds2_type ? ask_next(link, ds2_type) : judge_delegation(link);
}

bool delegation_can_do_without(const struct validation *link)
{
    return link->ds && link->question.type != TYPE_DS && link->question.type != TYPE_DNSKEY;
}

struct verdict delegation_do_without(struct validation *link)
{
    link->ds2_unanswered = true;
    link->response = NULL;
    return judge_delegation(link);
}

/* A denial is never looked at. Beside a DS it changes nothing, and without one the parent has
 * already signed that the DS2 exists. */
static struct verdict judge_ds2(struct validation *link)
{
    struct rrset *ds2 = find_answer(link, link->question.name, link->question.type);
    if (!ds2)
        return link->ds ? judge_delegation(link)
                        : verdict_at(REASON_DS2_MISSING, link->question.name);
    struct verdict verdict = signature_check(link, ds2, link->parent, NULL);
    if (link->ds && reason_is_failure(verdict.reason))
        return delegation_do_without(link);
    if (verdict.reason != REASON_SECURE)
        return verdict;
    link->ds2 = ds2;
    return judge_delegation(link);
}

static struct verdict judge_keys(struct validation *link)
{
    struct name name = link->question.name;
    struct rrset *dnskeys = find_answer(link, name, TYPE_DNSKEY);
    if (!dnskeys && link->response->rcode == RCODE_NXDOMAIN)
        return verdict_at(REASON_ZONE_GONE, name);
    if (!link->entry_keys) {
        struct verdict verdict = entry_keys_find(link, dnskeys);
        if (verdict.reason != REASON_SECURE)
            return verdict;
    }
    struct verdict failure = verdict_at(REASON_RRSIGS_MISSING, name);
    for (const struct learned *entry = link->entry_keys; entry; entry = entry->next) {
        struct verdict verdict = signature_check(link, dnskeys, entry->trust, NULL);
        if (!reason_is_failure(verdict.reason))
            return verdict;
        if (failure.reason == REASON_RRSIGS_MISSING)
            failure = verdict;
    }
    return failure;
}

/* The most that one pass over the response costs, apart from its signature checks and proofs. */
static size_t effort_of_pass(const struct validation *link)
{
    const struct message *response = link->response;
    size_t labels = link->question.name.labels;
    size_t signers_size = link->parent ? link->parent->signers_size : 0;
    return response->rrset_count * (EFFORT_RECORD + labels) +
           response->signature_count *
               (EFFORT_RECORD + labels + response->most_labels + signers_size);
}

struct verdict delegation_judge(struct validation *link)
{
    if (!work_spend(&link->work, effort_of_pass(link)))
        return verdict_at(REASON_OVER_BUDGET, link->question.name);
    switch (link->question.type) {
    case TYPE_DS:
        return judge_ds(link);
    case TYPE_DNSKEY:
        return judge_keys(link);
    default:
        return judge_ds2(link);
    }
}

/* No longer than any record of the response: those that were not checked can only shorten it. */
static uint32_t lifetime(const struct validation *link, enum reason reason)
{
    if (reason_is_failure(reason))
        return reason_security(reason) == SECURITY_BOGUS ? BOGUS_TTL : 0;
    uint32_t ttl = link->ds2_unanswered ? UNANSWERED_DS2_TTL : MAX_TTL;
    if (link->ds)
        ttl = MIN(ttl, link->ds->ttl);
    if (link->ds2)
        ttl = MIN(ttl, link->ds2->ttl);
    for (const struct rrset *rrset = link->response ? link->response->rrsets : NULL; rrset;
         rrset = rrset->next) {
        ttl = MIN(ttl, rrset->ttl);
        if (rrset->type == TYPE_SOA)
            ttl = MIN(ttl, soa_minimum(rrset->records.first));
    }
    return ttl;
}

static bool is_signed_from_above(const struct validation *link)
{
    struct name parent = trust_link_name(link->parent);
    for (const struct rrset *rrset = link->response->rrsets; rrset; rrset = rrset->next)
        if (signature_zone(link->env->policy, rrset, name_parent(parent), 0).wire)
            return true;
    return false;
}

/* Whether the reason lies in what was said about this one name, not in us or in the way to the
 * farm. */
static bool concerns_the_name(enum reason reason)
{
    return reason != REASON_OVER_BUDGET && reason != REASON_TOO_LARGE &&
           reason != REASON_OVERLOADED && reason != REASON_FARM_UNREACHABLE;
}

static void mark_unsettled(const struct validation *link, struct trust_link *trust)
{
    trust->unsettled = true;
    trust->parent_labels = link->parent->name_labels;
    if (!concerns_the_name(trust->reason))
        return;
    bool has_response = link->response && reason_security(trust->reason) == SECURITY_BOGUS;
    trust->may_hide_cut = !has_response || !find_answer(link, link->question.name, TYPE_DS);
    trust->disputes_parent = has_response && is_signed_from_above(link);
}

void delegation_conclude(struct validation *link, struct verdict verdict)
{
    struct name name = link->question.name;
    bool has_keys = verdict.reason == REASON_SECURE && link->question.type == TYPE_DNSKEY;
    const struct rrset *keys = has_keys ? find_answer(link, name, TYPE_DNSKEY) : NULL;
    link->result.answer.verdict = verdict;
    link->result.answer.has_data = reason_security(verdict.reason) != SECURITY_INDETERMINATE;
    struct name signers[MAX_SIGNERS];
    size_t signer_count = 0;
    for (const struct learned *entry = keys ? link->entry_keys : NULL; entry; entry = entry->next) {
        struct cursor only = trust_link_signers(entry->trust);
        signer_count += trust_link_next_signer(&only, &signers[signer_count]);
    }
    struct trust_link *trust = trust_link_new_with_signers(
        &link->arena, name, verdict, lifetime(link, verdict.reason), keys ? keys->sorted : NULL,
        keys ? keys->records.count : 0, signers, signer_count);
    if (trust)
        trust->signed_until = link->signed_until;
    if (trust && reason_is_failure(verdict.reason) && link->question.type == TYPE_DS)
        mark_unsettled(link, trust);
    link->result.trust = trust;
}
