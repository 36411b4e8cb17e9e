#include "dataplane/engine/rewriting.h"

#include "dataplane/miss/lookup.h"
#include "dataplane/miss/miss.h"
#include "validator/base/util.h"

enum {
    RULE_LEAD = 3, /* queries */
};

static const struct cached_answer *find_by_key(struct engine *engine, const struct request *request,
                                               struct cache_key *key)
{
    const struct answer_item *item = lookup_answer(&engine->context, request, key);
    if (!item)
        return NULL;
    prefetch_consider(&engine->prefetches, &engine->context, request, key, item);
    return answer_item_value(item);
}

static const struct cached_answer *find(struct rewriter *rewriter, const struct request *request,
                                        struct question question)
{
    struct engine *engine = CONTAINER_OF(rewriter, struct engine, rewriter);
    struct cache_key key = caches_answer_key(engine->context.caches, question);
    return find_by_key(engine, request, &key);
}

/* A detour goes on even if a reload has taken all rules away. */
static struct reply rewrite(struct egress *egress, const struct request *request,
                            struct reply reply, uint64_t *since, struct name *source)
{
    struct engine *engine = CONTAINER_OF(egress, struct engine, egress);
    struct rewriter *rewriter = &engine->rewriter;
    if (!request->detour &&
        (!settings_rewrite(engine->context.settings) ||
         (reply_has_answer(reply) && rewriter_spares(rewriter, request, reply.answer))))
        return reply;
    reply = rewrite_reply(rewriter, request, reply, since);
    *source = rewriter->progress.source;
    return reply;
}

void rewriting_init(struct engine *engine)
{
    engine->egress.rewrite = rewrite;
    engine->rewriter.context = &engine->context;
    engine->rewriter.find = find;
    detours_init(&engine->rewriter.detours);
}

static void hint_all(const struct response_policy *policy, const struct rule_key *key,
                     void (*hint)(const struct rule_table *table, const struct rule_key *key))
{
    for (size_t i = 0; i < policy->count; i++) {
        const struct rule_table *table = policy->zones[i].table;
        if (table)
            hint(table, key);
    }
}

/* The index lines arrive while the next names are hashed, and each rule while the few queries
 * before its own are answered. */
void rewriting_look_ahead(struct engine *engine, struct arrival arrivals[], size_t count)
{
    const struct response_policy *policy = engine->context.settings->response_policy;
    size_t made = 0;
    for (size_t i = 0; i < count && made < COUNT_OF(engine->rule_keys); i++) {
        if (!arrivals[i].seems_uncached)
            continue;
        struct rule_key *key = &engine->rule_keys[made++];
        rule_key_init(key, name_of(&arrivals[i].request.query.name));
        hint_all(policy, key, rule_table_prefetch);
        arrivals[i].rule_key = key;
    }
    engine->rule_key_count = made;
    for (size_t i = 0; made > RULE_LEAD && i < RULE_LEAD; i++)
        hint_all(policy, &engine->rule_keys[i], rule_table_prefetch_rule);
}

bool rewriting_answer_question(struct engine *engine, struct arrival *arrival, uint8_t *out,
                               int *size)
{
    const struct rule_key *key = arrival->rule_key;
    if (key && (size_t)(key - engine->rule_keys) + RULE_LEAD < engine->rule_key_count)
        hint_all(engine->context.settings->response_policy, key + RULE_LEAD,
                 rule_table_prefetch_rule);
    struct reply reply;
    if (!rewrite_question(&engine->rewriter, &arrival->request, key, &reply))
        return false;
    *size = egress_write_final(&engine->egress, &arrival->request, reply,
                               engine->rewriter.progress.source, out);
    return true;
}

/* The detour is freed when its reply has come, which may be at once. */
static void ask(struct engine *engine, const struct detour *detour)
{
    struct request request = detour->request;
    struct name_buf name = detour->progress.draft.name;
    request.client.group =
        (uint8_t)group_of(&engine->context.settings->groups, &request.client.address.ip);
    struct cache_key key =
        caches_answer_key(engine->context.caches, (struct question){name_of(&name), detour->type});
    const struct cached_answer *cached = find_by_key(engine, &request, &key);
    uint8_t wire[DNS_MAX_MESSAGE];
    int size = cached ? egress_write(&engine->egress, &request,
                                     (struct reply){REPLY_ANSWER, .answer = cached}, wire)
                      : miss_answer(&engine->pending, &engine->egress, &request, &key, wire);
    egress_hand_over(&request, wire, size);
}

bool rewriting_ask(struct engine *engine)
{
    bool asked = false;
    for (const struct detour *detour; (detour = detours_next(&engine->rewriter.detours));
         asked = true)
        ask(engine, detour);
    return asked;
}
