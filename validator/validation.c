#include "validator/validation.h"

#include "validator/base/util.h"
#include "validator/chain/answer.h"
#include "validator/chain/compose.h"
#include "validator/chain/delegation.h"
#include "validator/chain/lookahead.h"
#include "validator/chain/signature.h"
#include "validator/chain/walk.h"
#include "validator/wire/ds2.h"

static struct validation *validation_new(const struct validation_env *env, struct question question)
{
    struct arena arena = {.quota = env->memory_quota};
    struct validation *validation = arena_alloc(&arena, sizeof *validation);
    question.name.wire = arena_copy(&arena, question.name.wire, question.name.size);
    if (!validation || !question.name.wire) {
        arena_free(&arena);
        return NULL;
    }
    *validation = (struct validation){.env = env, .arena = arena, .question = question};
    return validation;
}

struct validation *validation_of_answer(const struct validation_env *env, struct question question,
                                        struct work spent)
{
    struct validation *validation = validation_new(env, question);
    if (validation)
        validation->work = spent;
    return validation;
}

struct validation *validation_of_link(const struct validation_env *env, struct name name,
                                      const struct trust_link *parent)
{
    struct validation *link =
        validation_new(env, (struct question){name, parent ? TYPE_DS : TYPE_DNSKEY});
    if (!link)
        return NULL;
    link->is_link = link->work.halved = true;
    link->signed_until = parent ? parent->signed_until : 0;
    link->parent = parent ? arena_copy(&link->arena, parent, parent->size) : NULL;
    if (parent && !link->parent) {
        validation_free(link);
        return NULL;
    }
    return link;
}

void validation_restart(struct validation **validation)
{
    struct validation *old = *validation;
    struct validation *fresh = validation_new(old->env, old->question);
    if (fresh) {
        validation_free(old);
        *validation = fresh;
    } else {
        *old = (struct validation){.env = old->env, .arena = old->arena, .question = old->question};
    }
}

void validation_free(struct validation *validation)
{
    if (!validation)
        return;
    struct arena arena = validation->arena; /* it holds the validation itself */
    arena_free(&arena);
}

bool validation_touches(const struct validation *validation,
                        bool (*matches)(const void *context, struct name name), const void *context)
{
    for (const struct alias_step *step = validation->steps; step; step = step->next)
        if (matches(context, step->name))
            return true;
    for (const struct learned *learned = validation->learned; learned; learned = learned->next)
        if (matches(context, trust_link_name(learned->trust)))
            return true;
    /* The first response may have led elsewhere, and its verdict may yet stand. */
    const struct answer *first = &validation->before_retry.answer;
    for (size_t i = 0; i < first->count; i++)
        if (first->rrsets[i]->type == TYPE_CNAME &&
            matches(context, alias_target(first->rrsets[i]->records.first)))
            return true;
    return matches(context, validation->question.name);
}

static void conclude(struct validation *validation, struct verdict verdict)
{
    if (reason_is_failure(verdict.reason) && validation->before_retry.answer.has_data) {
        validation->result = validation->before_retry;
        return;
    }
    if (validation->is_link)
        delegation_conclude(validation, verdict);
    else
        compose_answer(validation, verdict);
}

static void go_without_response(struct validation *validation, enum reason reason)
{
    struct verdict verdict = delegation_can_do_without(validation)
                                 ? delegation_do_without(validation)
                                 : verdict_at(reason, validation->question.name);
    if (verdict.reason)
        conclude(validation, verdict);
}

static bool is_done(const struct validation *validation)
{
    return validation->result.answer.verdict.reason != REASON_NONE;
}

static void judge(struct validation *validation)
{
    for (const struct verify_job *job = validation->jobs; job; job = job->next)
        validation->work.failed_verifications += !job->valid;
    validation->jobs = NULL;
    validation->job_count = 0;
    validation->wanted_link.wire = NULL;
    validation->doubted = NULL;

    struct verdict verdict =
        validation->is_link ? delegation_judge(validation) : answer_judge(validation);
    if (verdict.reason) {
        signature_drop_jobs(validation);
        conclude(validation, verdict);
    }
}

struct step validation_step(struct validation *validation)
{
    if (validation->response && !validation->loose_end.wire && !is_done(validation))
        judge(validation);
    if (is_done(validation))
        return (struct step){.kind = STEP_DONE};
    if (!validation->response)
        return (struct step){.kind = STEP_FETCH, .question = validation->question};
    if (validation->loose_end.wire)
        return (struct step){STEP_FETCH, {validation->loose_end, validation->question.type}};
    if (validation->jobs)
        return (struct step){.kind = STEP_VERIFY, .jobs = validation->jobs};
    if (validation->doubted)
        validation->doubted->is_fresh = true;
    return (struct step){
        .kind = STEP_LINK,
        .question = {validation->wanted_link, TYPE_DS},
        .parent = validation->wanted_parent,
        .again = validation->doubted != NULL,
    };
}

size_t validation_look_ahead(struct validation *validation, struct question questions[],
                             size_t room)
{
    return lookahead_list(validation, questions, room);
}

/* A parent's proof that a delegation has no DS says nothing of the names in it. */
static bool has_proof_for(const struct validation *validation, const struct message *response,
                          struct name zone)
{
    bool asks_parent =
        is_delegation_signer(response->question_type, validation->env->policy->ds2_type);
    for (const struct rrset *rrset = response->rrsets; rrset; rrset = rrset->next) {
        const struct rdata *signature = rrset->signatures.first;
        if (is_denial_type(rrset->type) &&
            (asks_parent || !signature || !name_below(zone, rrsig_of(signature).signer)))
            return true;
    }
    return false;
}

/* RFC 2308 2.2.1: NS records in place of an answer, with nothing to show that there is none. */
static bool is_referral(const struct validation *validation, const struct message *response)
{
    const struct rrset *ns = NULL;
    for (const struct rrset *rrset = response->rrsets; rrset; rrset = rrset->next) {
        if (rrset->section == SECTION_ANSWER || rrset->type == TYPE_SOA)
            return false;
        if (rrset->type == TYPE_NS)
            ns = rrset;
    }
    return ns && response->rcode == RCODE_NOERROR && !(response->flags & FLAG_AA) &&
           !((response->flags & FLAG_RA) && has_proof_for(validation, response, ns->owner));
}

static enum reason screen(const struct validation *validation, const struct message *response)
{
    if (!rcode_is_answer(response->rcode))
        return REASON_FARM_FAILED;
    return is_referral(validation, response) ? REASON_REFERRAL : REASON_NONE;
}

/* A resolver may stop partway along a chain of aliases. The rest is then asked for and appended,
 * for as long as that leads further. */
static enum reason follow_aliases(struct validation *validation, struct name asked)
{
    enum reason reason = aliases_follow(validation);
    struct name end = reason ? (struct name){0} : aliases_loose_end(validation);
    if (end.wire && !(asked.wire && name_equal(end, asked)))
        validation->loose_end = end;
    return reason;
}

void validation_take_response(struct validation *validation, const uint8_t *wire, size_t size)
{
    struct name continued = validation->loose_end;
    validation->loose_end = (struct name){0};
    validation->steps = NULL;
    validation->checks = NULL;
    validation->entry_keys = NULL;

    work_spend(&validation->work, EFFORT_FETCH);
    struct message *response = arena_alloc(&validation->arena, sizeof *response);
    enum reason reason = response
                             ? message_parse_within(response, &validation->arena,
                                                    (struct bytes){wire, size}, &validation->work)
                             : REASON_TOO_LARGE;
    if (!reason)
        reason = screen(validation, response);
    if (!continued.wire)
        validation->response = response;
    else if (!reason)
        reason = message_append(validation->response, response);
    if (!reason && !validation->is_link)
        reason = follow_aliases(validation, continued);
    if (reason)
        go_without_response(validation, reason);
}

void validation_take_block(struct validation *validation, struct bytes response, struct block block)
{
    if (validation->is_link) {
        validation_fail(validation, REASON_FARM_BLOCKS);
        return;
    }
    validation_take_response(validation, response.data, response.size);
    struct answer *answer = &validation->result.answer;
    uint8_t rcode = load16(response.data + 2) & FLAG_RCODE;
    if (!validation->steps && rcode_is_answer(rcode))
        return;
    compose_answer(validation, verdict_at(block.reason, validation->question.name));
    if (!validation->steps)
        answer->rcode = rcode;
    answer->has_data = true;
    if (answer->count == 0) /* a block seldom has an SOA */
        answer->ttl = BLOCK_TTL;
    answer->note.data = arena_copy(&validation->arena, block.text.data, block.text.size);
    answer->note.size = answer->note.data ? block.text.size : 0;
}

void validation_take_link(struct validation *validation, const struct validation *link,
                          bool caused_it)
{
    validation->work.links++;
    if (caused_it) {
        validation->work.verifications += link->work.verifications;
        validation->work.failed_verifications += link->work.failed_verifications;
        validation->work.nsec3_cost += link->work.nsec3_cost;
        validation->work.effort += link->work.effort;
    }
    if (!link->result.trust || !walk_take_link(validation, link->result.trust))
        validation_fail(validation, REASON_TOO_LARGE);
}

void validation_fail(struct validation *validation, enum reason reason)
{
    work_spend(&validation->work, EFFORT_FETCH);
    go_without_response(validation, reason);
    validation->response = NULL; /* whatever verdict stands, no response is to blame for this */
}

bool validation_fetch_is_optional(const struct validation *validation)
{
    return delegation_can_do_without(validation);
}

bool validation_blames_response(const struct validation *validation)
{
    struct verdict verdict = validation->result.answer.verdict;
    return validation->response && reason_is_failure(verdict.reason) && !verdict.inherited;
}

bool validation_retry(struct validation *validation)
{
    if (validation->result.answer.verdict.reason == REASON_OVER_BUDGET ||
        work_is_spent(&validation->work) ||
        validation->work.failed_verifications >= MAX_FAILED_VERIFICATIONS)
        return false;
    validation->before_retry = validation->result;
    validation->result = (struct result){0};
    validation->response = NULL;
    validation->steps = NULL;
    return true;
}

const struct answer *validation_answer(const struct validation *validation)
{
    return &validation->result.answer;
}

const struct trust_link *validation_trust_link(const struct validation *validation)
{
    return validation->result.trust;
}

const struct work *validation_work(const struct validation *validation)
{
    return &validation->work;
}
