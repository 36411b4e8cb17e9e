#include "dataplane/rewrite/rewriter.h"

#include "dataplane/rewrite/translate.h"

enum {
    MAX_OWN_ALIASES = 8, /* in one reply: of local data, a redirect and DNS64 together */
};

/* A table is stored before its generation, so what is marked with this one has been tried against
 * tables at least as new. */
static void catch_up(struct rewriter *rewriter)
{
    const struct settings *settings = rewriter->context->settings;
    const struct response_policy *policy = settings->response_policy;
    uint32_t generation = policy ? policy->generation : UINT32_C(1) << 31 | settings->serial;
    if (generation == rewriter->generation)
        return;
    rewriter->generation = generation;
    rewriter->has_client_rules = policy && policy_has_client_rules(policy);
}

static struct dns64_view dns64_for(const struct settings *settings, const struct query *query,
                                   unsigned group)
{
    bool validates = (query->flags & FLAG_CD) && (query->edns_flags & EDNS_DO); /* RFC 6147 5.5 */
    return dns64_view_of(validates ? NULL : settings->dns64, group);
}

__attribute__((noinline)) static bool mark_if_untouched(struct rewriter *rewriter,
                                                        const struct query *query,
                                                        const struct cached_answer *cached)
{
    const struct settings *settings = rewriter->context->settings;
    struct question question = {name_of(&query->name), query->type};
    if (settings->dns64 && dns64_may_own(question.name))
        return false;
    if (settings->local_data) {
        rule_key_init(&rewriter->key, question.name);
        if (rule_table_match_name(settings->local_data, &rewriter->key, &(struct rule){0}))
            return false;
    }
    if (settings->response_policy) {
        answer_unpack(&rewriter->answer, question, cached, rewriter->context->now);
        if (policy_touches_answer(settings->response_policy, &rewriter->answer))
            return false;
    }
    atomic_store_explicit(&((struct cached_answer *)cached)->untouched_by, rewriter->generation,
                          memory_order_relaxed);
    return true;
}

bool rewriter_spares(struct rewriter *rewriter, const struct request *request,
                     const struct cached_answer *cached)
{
    const struct settings *settings = rewriter->context->settings;
    const struct ip_address *client = &request->client.address.ip;
    catch_up(rewriter);
    if (atomic_load_explicit(&cached->untouched_by, memory_order_relaxed) != rewriter->generation &&
        !mark_if_untouched(rewriter, &request->query, cached))
        return false;
    if (rewriter->has_client_rules && policy_touches_client(settings->response_policy, client))
        return false;
    if (!settings->dns64 || request->query.type != TYPE_AAAA)
        return true;
    struct dns64_view view = dns64_for(settings, &request->query, request->client.group);
    return !view.chosen || translate_spares(view, cached);
}

/* The group is found afresh, since a reload may have come while the query waited. */
static void take_request(struct rewriter *rewriter, const struct request *request)
{
    const struct settings *settings = rewriter->context->settings;
    rewriter->request = request;
    rewriter->question_key = NULL;
    rewriter->group = group_of(&settings->groups, &request->client.address.ip);
    rewriter->dns64 = dns64_for(settings, &request->query, rewriter->group);
    struct rewrite_progress *progress = &rewriter->progress;
    memset(progress, 0, offsetof(struct rewrite_progress, draft));
    progress->ede = EDE_NONE;
    reply_draft_start(&progress->draft, rewriter->records, name_of(&request->query.name));
}

static const struct rule_key *key_of_name(struct rewriter *rewriter)
{
    if (rewriter->question_key && rewriter->progress.draft.size == 0)
        return rewriter->question_key;
    rule_key_init(&rewriter->key, name_of(&rewriter->progress.draft.name));
    return &rewriter->key;
}

static bool start_match(const struct rewriter *rewriter, struct policy_match *match)
{
    *match = (struct policy_match){
        .policy = rewriter->context->settings->response_policy,
        .client = &rewriter->request->client.address.ip,
        .group = rewriter->group,
    };
    return match->policy && !rewriter->progress.policy_is_settled;
}

static struct next_move answer_for_dns64(struct rewriter *rewriter)
{
    struct rewrite_progress *progress = &rewriter->progress;
    enum dns64_answer answer =
        rewriter->dns64.chosen
            ? dns64_answer_own(rewriter->dns64, &progress->draft, rewriter->request->query.type)
            : DNS64_NOT_OURS;
    progress->by_dns64 |= answer != DNS64_NOT_OURS;
    if (answer == DNS64_NOT_OURS || answer == DNS64_ALIASED)
        return (struct next_move){answer == DNS64_ALIASED ? MOVE_FOLLOW : MOVE_LOOK_UP};
    return rewriter_finish(rewriter, answer == DNS64_ANSWERED ? RCODE_NOERROR : RCODE_NXDOMAIN);
}

/* What the draft's name decides by itself. A rule that lets the query through, or only logs, is
 * left until the answer is there, so that it counts once. */
static struct next_move take_name(struct rewriter *rewriter)
{
    const struct rule_table *local_data = rewriter->context->settings->local_data;
    struct policy_match match;
    bool has_policy = start_match(rewriter, &match);
    const struct rule_key *key = local_data || has_policy ? key_of_name(rewriter) : NULL;
    struct rule local;
    if (local_data && rule_table_match_name(local_data, key, &local)) {
        rewriter->progress.by_local_data = true;
        return rewriter_answer_from(rewriter, local.action == ACTION_DATA ? local.records
                                                                          : (struct bytes){0});
    }
    if (has_policy &&
        policy_match_question(&match, key, rewriter->request->query.type) == QUESTION_DECIDES &&
        !rewriter_lets_through(rewriter, match.rule.action)) {
        rewriter_count_logged(rewriter, &match);
        return rewriter_enforce(rewriter, &match, NULL);
    }
    return answer_for_dns64(rewriter);
}

/* What is not to be served can still be decided by the client or the name. */
static struct next_move apply_policy(struct rewriter *rewriter,
                                     const struct unpacked_answer *answer)
{
    struct policy_match match;
    if (!start_match(rewriter, &match))
        return (struct next_move){MOVE_ON};
    if (answer)
        policy_match_answer(&match, answer);
    else
        policy_match_question(&match, key_of_name(rewriter), rewriter->request->query.type);
    rewriter_count_logged(rewriter, &match);
    return match.zone ? rewriter_enforce(rewriter, &match, answer) : (struct next_move){MOVE_ON};
}

static struct question wanted(const struct rewriter *rewriter)
{
    enum rewrite_stage stage = rewriter->progress.stage;
    /* A DS2 is denied by the parent, which knows nothing of the child's AAAA records. */
    uint16_t absent = TYPE_ABSENT - (rewriter->context->settings->policy.ds2_type == TYPE_ABSENT);
    return (struct question){name_of(&rewriter->progress.draft.name),
                             stage == STAGE_ANSWER   ? rewriter->request->query.type
                             : stage == STAGE_DENIAL ? absent
                                                     : TYPE_A};
}

/* CD earns data that has failed only for the client's own type. */
static bool is_served(const struct rewriter *rewriter, struct reply reply)
{
    if (!reply_has_answer(reply) || !reply.answer->has_data)
        return false;
    enum reason reason = reply.answer->reason;
    return !reason_is_failure(reason) ||
           (rewriter->progress.stage == STAGE_ANSWER &&
            (rewriter->request->query.flags & FLAG_CD)) ||
           (rewriter->context->settings->log_only && reason != REASON_SENTINEL);
}

static const struct unpacked_answer *unpack(struct rewriter *rewriter, struct reply reply)
{
    if (!is_served(rewriter, reply))
        return NULL;
    struct unpacked_answer *answer = &rewriter->answer;
    const struct cached_answer *cached = reply.answer;
    bool is_secure = reply.kind == REPLY_ANSWER && cached->reason == REASON_SECURE;
    *(is_secure ? &rewriter->progress.has_secure : &rewriter->progress.has_insecure) = true;
    answer_unpack(answer, wanted(rewriter), cached, rewriter->context->now);
    if (cached->has_several_addresses && rewriter->context->settings->rotate)
        cached_answer_shuffle_addresses(cached, &rewriter->shuffle_state,
                                        unpacked_part_start(answer, PART_ANSWER));
    for (enum answer_part part = 0; reply.kind == REPLY_STALE_ANSWER && part < PART_COUNT; part++)
        cached_answer_set_ttls(cached, part, STALE_TTL, unpacked_part_start(answer, part));
    return answer;
}

static struct next_move take_reply(struct rewriter *rewriter, struct reply reply)
{
    const struct unpacked_answer *answer = unpack(rewriter, reply);
    struct next_move move = apply_policy(rewriter, answer);
    if (move.kind == MOVE_ON)
        move = translate_reply(rewriter, reply, answer);
    if (move.kind != MOVE_ON)
        return move;
    if (!rewrite_has_changed(&rewriter->progress))
        return move_reply(reply);
    if (!answer)
        return move_reply((struct reply){REPLY_FAILURE, .reason = reply_reason(reply)});
    struct reply_draft *draft = &rewriter->progress.draft;
    struct cursor records = unpacked_part(answer, PART_ANSWER);
    for (struct record record; unpacked_next(&records, &record);)
        reply_draft_copy(draft, SECTION_ANSWER, &record);
    reply_draft_copy_authority(draft, answer);
    return rewriter_finish(rewriter,
                           answer->cached->nxname ? RCODE_NXDOMAIN : answer->cached->rcode);
}

static struct next_move look_up(struct rewriter *rewriter, uint64_t since)
{
    struct question question = wanted(rewriter);
    const struct cached_answer *cached = rewriter->find(rewriter, rewriter->request, question);
    if (cached)
        return take_reply(rewriter, (struct reply){REPLY_ANSWER, .answer = cached});
    if (detours_add(&rewriter->detours, rewriter->request, question.type, since,
                    &rewriter->progress))
        return move_reply((struct reply){REPLY_LATER});
    count(&rewriter->context->loop.counters.queries_shed);
    return move_reply((struct reply){REPLY_FAILURE, .reason = REASON_OVERLOADED});
}

/* A name takes at most three lookups, and only an alias of ours leads to another. */
static struct reply carry_on(struct rewriter *rewriter, struct next_move move, uint64_t since)
{
    while (move.kind != MOVE_REPLY) {
        if (move.kind == MOVE_LOOK_UP)
            move = look_up(rewriter, since);
        else if (++rewriter->progress.own_aliases <= MAX_OWN_ALIASES)
            move = take_name(rewriter);
        else
            move = move_reply((struct reply){REPLY_FAILURE, .reason = REASON_ALIAS_LOOP});
    }
    return move.reply;
}

bool rewrite_question(struct rewriter *rewriter, const struct request *request,
                      const struct rule_key *key, struct reply *reply)
{
    take_request(rewriter, request);
    rewriter->question_key = key;
    struct next_move move = take_name(rewriter);
    if (move.kind == MOVE_LOOK_UP)
        return false;
    *reply = carry_on(rewriter, move, rewriter->context->loop.now);
    return true;
}

struct reply rewrite_reply(struct rewriter *rewriter, const struct request *request,
                           struct reply reply, uint64_t *since)
{
    take_request(rewriter, request);
    if (request->detour) {
        *since = request->detour->since;
        detours_resume(&rewriter->detours, request->detour, &rewriter->progress);
    }
    return carry_on(rewriter, take_reply(rewriter, reply), *since);
}
