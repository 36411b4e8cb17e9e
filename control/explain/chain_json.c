#include "control/explain/chain_json.h"

#include "control/explain/rrset_json.h"
#include "control/json/to_json.h"
#include "control/socket/call.h"
#include "validator/base/util.h"
#include "validator/chain/aliases.h"
#include "validator/chain/signature.h"

static json_t *new_node(struct name name, const char *kind, struct verdict verdict)
{
    return json_pack("{so ss so s[] si}", "name", json_name(name), "kind", kind, "verdict",
                     json_verdict(verdict), "rrsets", "rrsets_omitted", 0);
}

static bool holds(struct verdict verdict)
{
    return verdict.reason != REASON_NONE && !reason_is_failure(verdict.reason);
}

static bool is_same_set(const struct rrset *a, const struct rrset *b)
{
    if (!b || a->section != b->section || a->type != b->type || !name_equal(a->owner, b->owner) ||
        a->records.count != b->records.count)
        return false;
    for (size_t i = 0; i < a->records.count; i++)
        if (rdata_compare(a->sorted[i], b->sorted[i]) != 0)
            return false;
    return true;
}

/* A link keeps no list of its proof's records, so a copy of it gathers them again. That only looks
 * up the checks that it has made: a set without one makes the result pending. */
static void recall_proof(const struct validation *link, struct denial *denial)
{
    struct validation copy = *link;
    struct evidence evidence = {0};
    struct proof proof;
    copy.arena = (struct arena){0};
    copy.work = (struct work){0};
    if (evidence_prove(&copy, link->parent, link->question, &evidence, &proof).reason ==
        REASON_SECURE)
        for (; denial->count < evidence.denial.count; denial->count++)
            denial->rrsets[denial->count] = evidence.denial.rrsets[denial->count];
    arena_free(&copy.arena);
}

/* The NSEC or NSEC3 sets of the response to the DS question that are known to be verified. */
static struct denial proof_of_no_ds(const struct validation *link, const struct message *response)
{
    struct denial denial = {0};
    if (response->question_type != TYPE_DS || !link->parent || link->ds)
        return denial;
    if (link->question.type == TYPE_DS) {
        if (link->response && holds(link->result.answer.verdict))
            recall_proof(link, &denial);
        return denial;
    }
    /* It went on to the DS2, so it accepted a proof, and has forgotten which. */
    size_t candidates = 0;
    for (const struct rrset *rrset = response->rrsets; rrset; rrset = rrset->next) {
        if (is_denial_type(rrset->type)) {
            denial.rrsets[0] = rrset;
            candidates++;
        }
    }
    denial.count = candidates == 1;
    return denial;
}

/* The set of the last response that a link which holds rests on, if it is not the DS or DS2. */
static const struct rrset *accepted_last(const struct validation *link)
{
    struct question asked = link->question;
    if (!link->response || link->result.answer.verdict.reason != REASON_SECURE)
        return NULL;
    if (asked.type == TYPE_DNSKEY)
        return message_find(link->response, SECTION_ANSWER, asked.name, TYPE_DNSKEY);
    const struct rrset *alias =
        message_find(link->response, SECTION_ANSWER, asked.name, TYPE_CNAME);
    return asked.type == TYPE_DS && alias && signature_names_zone(alias, link->parent) ? alias
                                                                                       : NULL;
}

static bool link_verified(const struct validation *link, const struct denial *proof,
                          const struct rrset *rrset)
{
    for (size_t i = 0; i < proof->count; i++)
        if (is_same_set(rrset, proof->rrsets[i]))
            return true;
    return is_same_set(rrset, link->ds) || is_same_set(rrset, link->ds2) ||
           is_same_set(rrset, accepted_last(link));
}

static void add_response(json_t *node, const struct record_view *view,
                         const struct validation *link, struct bytes response)
{
    CLEANUP(arena_free) struct arena arena = {0};
    struct message message;
    if (message_parse(&message, &arena, response.data, response.size) != REASON_NONE)
        return;
    struct denial proof = proof_of_no_ds(link, &message);
    /* Only the DS question's denial is ever judged, but any other may show why the link broke. */
    bool failed =
        !holds(link->result.answer.verdict) && message.question_type == link->question.type;
    for (const struct rrset *rrset = message.rrsets; rrset; rrset = rrset->next)
        if (rrset->section == SECTION_ANSWER ||
            (is_denial_type(rrset->type) && (failed || message.question_type == TYPE_DS)) ||
            (failed && rrset->type == TYPE_SOA))
            rrset_add_to_node(node, view, rrset, link_verified(link, &proof, rrset));
}

static const char *link_kind(const struct validation *link)
{
    const struct trust_link *trust = link->result.trust;
    if (!link->parent)
        return "anchor";
    if (!trust || reason_is_failure(trust->reason))
        return "break";
    return trust_link_is_no_cut(trust)      ? "no_cut"
           : trust->reason == REASON_SECURE ? "zone"
                                            : "insecure_cut";
}

json_t *trust_link_to_json(const struct validation *link, const struct bytes responses[],
                           size_t count, uint64_t now)
{
    struct name name = link->question.name;
    struct record_view view = {link->env->policy, now};
    json_t *node = new_node(name, link_kind(link), link->result.answer.verdict);
    json_object_set_new(node, "parent",
                        link->parent ? json_name(trust_link_name(link->parent)) : json_null());
    if (link->result.trust)
        json_object_set_new(node, "signer_names", json_signers(link->result.trust));
    const struct anchor *anchor =
        link->parent ? NULL : trust_policy_anchor_at(view.trust_policy, name);
    if (anchor)
        json_object_set_new(node, "anchor", anchor_to_json(&view, anchor));
    for (const struct learned *keys = link->entry_keys; keys && view.entry_key_count < MAX_SIGNERS;
         keys = keys->next)
        view.entry_keys[view.entry_key_count++] = keys->trust;
    for (size_t i = 0; i < count; i++)
        add_response(node, &view, link, responses[i]);
    return node;
}

static void add_proof(json_t *node, const struct record_view *view, const struct message *response,
                      const struct alias_step *step)
{
    const struct evidence *evidence = &step->evidence;
    if (holds(step->verdict) && evidence->denial.count > 0) {
        if (evidence->soa)
            rrset_add_to_node(node, view, evidence->soa, true);
        for (size_t i = 0; i < evidence->denial.count; i++)
            rrset_add_to_node(node, view, evidence->denial.rrsets[i], true);
        return;
    }
    if (!response || (step->rrset && !evidence->expansion))
        return;
    for (const struct rrset *rrset = response->rrsets; rrset; rrset = rrset->next)
        if (rrset->section == SECTION_AUTHORITY &&
            (is_denial_type(rrset->type) || rrset->type == TYPE_SOA))
            rrset_add_to_node(node, view, rrset, false);
}

static const char *step_kind_name(const struct alias_step *step, uint16_t asked)
{
    if (!step->rrset)
        return step->rcode == RCODE_NXDOMAIN || step->nxname ? "no_name" : "no_data";
    bool follows = asked != TYPE_CNAME && asked != TYPE_ANY && step->rrset->type == TYPE_CNAME;
    return follows || !name_equal(step->rrset->owner, step->name) ? "alias" : "data";
}

static json_t *describe_step(const struct validation *validation, const struct record_view *view,
                             const struct alias_step *step)
{
    json_t *node =
        new_node(step->name, step_kind_name(step, validation->question.type), step->verdict);
    const struct evidence *evidence = &step->evidence;
    if (step->rrset)
        rrset_add_to_node(node, view, step->rrset,
                          step->verdict.reason == REASON_SECURE || evidence->expansion ||
                              step->verdict.reason == REASON_DNAME_MISMATCH);
    if (step->cname)
        rrset_add_to_node(node, view, step->cname, false);
    struct name_buf wildcard;
    if (evidence->expansion)
        json_object_set_new(node, "wildcard",
                            json_name(name_wildcard(&wildcard, evidence->encloser)));
    add_proof(node, view, validation->response, step);
    return node;
}

json_t *alias_steps_to_json(const struct validation *validation, uint64_t now)
{
    struct record_view view = {validation->env->policy, now};
    json_t *steps = json_array();
    size_t number = 1;
    for (const struct alias_step *step = validation->steps; step; step = step->next, number++) {
        if (number > MAX_STEPS_SHOWN && !reason_is_failure(step->verdict.reason))
            continue;
        json_t *node = describe_step(validation, &view, step);
        json_set_number(node, "hop", number);
        json_array_append_new(steps, node);
    }
    return steps;
}
