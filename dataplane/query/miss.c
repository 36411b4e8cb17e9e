#include "dataplane/query/miss.h"

#include <stdlib.h>

#include "dataplane/cache/failures.h"
#include "dataplane/cache/spans.h"
#include "dataplane/query/pending.h"

/* Takes the item over. A name that exists is kept, to stand in if the farm fails. Any other is
 * likely random, but an older answer for it must not come back as stale. */
static void keep_synthesized(struct engine *engine, const struct cache_key *key,
                             struct answer_item *item, bool exists)
{
    struct answer_cache cache = engine->shared->caches.answers;
    if (exists) {
        answer_cache_insert(cache, engine->reader, key, item, engine->replier.now);
    } else {
        cache_remove(cache.table, engine->reader, key, &(size_t){0});
        free(item);
    }
}

static size_t synthesize_reply(struct engine *engine, const struct request *request,
                               struct work *spent, uint8_t *out)
{
    const struct settings *settings = engine->settings;
    if (!settings->aggressive_nsec || (request->query.flags & FLAG_CD))
        return 0;
    struct question question = request->key.question;
    struct synthesis synthesis;
    uint32_t now = engine->replier.now;
    bool found =
        spans_answer(&engine->shared->caches, &settings->policy, question, now, &synthesis) &&
        plan_has_one_view(&settings->plan, question, synthesis.answer.verdict.zone);
    *spent = synthesis.work;
    struct answer_item *item = found ? cached_answer_new(question, &synthesis.answer, now) : NULL;
    if (!item)
        return 0;
    count(&engine->loop.counters.answers_synthesized);
    size_t size = reply_from_answer(&engine->replier, &request->query, &request->client,
                                    answer_item_value(item), out);
    keep_synthesized(engine, &request->key, item, synthesis.answer.rcode == RCODE_NOERROR);
    return size;
}

const struct cached_answer *miss_find_stale(struct engine *engine, const struct cache_key *key)
{
    uint32_t now = engine->replier.now;
    uint32_t allowance = (uint32_t)engine->settings->serve_stale;
    const struct answer_item *item = allowance > 0
                                         ? answer_cache_find(engine->shared->caches.answers, key,
                                                             now > allowance ? now - allowance : 0)
                                         : NULL;
    const struct cached_answer *cached = item ? answer_item_value(item) : NULL;
    return cached && !reason_is_failure(cached->reason) ? cached : NULL;
}

static int do_without(struct engine *engine, const struct request *request,
                      const struct cached_answer *stale, enum reason reason, uint8_t *out)
{
    const struct query *query = &request->query;
    return (int)(stale ? reply_stale(&engine->replier, query, &request->client, stale, out)
                       : reply_failure(&engine->replier, query, &request->client, reason, out));
}

int miss_answer(struct engine *engine, const struct request *request, uint8_t *out)
{
    const struct cache_key *key = &request->key;
    struct work spent = {0};
    size_t size = synthesize_reply(engine, request, &spent, out);
    if (size > 0)
        return (int)size;
    const struct cached_answer *stale = miss_find_stale(engine, key);
    const struct failure *failure =
        failures_find(&engine->shared->caches, key->question, engine->loop.now);
    bool takes_unchecked = (request->query.flags & FLAG_CD) || engine->settings->log_only;
    if (failure && !(failure->had_data && takes_unchecked)) {
        count(&engine->loop.counters.answers_failure_held);
        return do_without(engine, request, stale, failure->reason, out);
    }
    if (stale && (farm_is_down(&engine->farm, key->question) || pending_is_late(engine, key))) {
        pending_refresh(engine, key);
        return do_without(engine, request, stale, REASON_NONE, out);
    }
    if (pending_add(engine, request, spent, stale != NULL))
        return SERVE_DEFERRED;
    count(&engine->loop.counters.queries_shed);
    return do_without(engine, request, stale, REASON_OVERLOADED, out);
}

void miss_forestall(struct engine *engine, const struct cache_key *key,
                    const struct answer_item *item)
{
    struct cached_answer *cached = answer_item_value(item);
    if (!engine->settings->prefetch || engine->refresh_count == MAX_REFRESHES ||
        item->head.expires - cached->received < 2 || reason_is_failure(cached->reason) ||
        cached->refreshing || !cache_is_hot(engine->shared->caches.answers.table, key) ||
        atomic_exchange(&cached->refreshing, true))
        return;
    struct refresh *refresh = &engine->refreshes[engine->refresh_count++];
    refresh->key = *key;
    refresh->key.question.name = name_store(&refresh->name, key->question.name);
}

void miss_start_refreshes(struct engine *engine)
{
    for (size_t i = 0; i < engine->refresh_count; i++)
        if (pending_refresh(engine, &engine->refreshes[i].key))
            count(&engine->loop.counters.cache_prefetches);
    engine->refresh_count = 0;
}
