#include "dataplane/query/engine.h"

#include <time.h>

#include "dataplane/query/admit.h"
#include "dataplane/query/miss.h"
#include "dataplane/query/pending.h"

enum {
    MEMORY_QUOTA = 64 << 20, /* for the unusually large responses that a worker is validating */
};

static const struct trust_link *find_link(void *context, struct name name)
{
    const struct engine *engine = context;
    return caches_find_link(&engine->shared->caches, name, engine->replier.now);
}

static void take_settings(struct engine *engine, const struct settings *settings,
                          const struct roster *roster)
{
    engine->settings = engine->replier.settings = settings;
    engine->env.policy = &settings->policy;
    farm_configure(&engine->farm, settings, roster);
}

bool engine_init(struct engine *engine, const struct shared *shared, unsigned index,
                 const struct settings *settings, const struct roster *roster)
{
    engine->shared = shared;
    engine->reader = reclaimer_reader(shared->caches.reclaimer, index);
    engine->observer = observer_new();
    engine->memory_quota = MEMORY_QUOTA;
    engine->replier.counters = &engine->loop.counters;
    engine->env = (struct validation_env){
        .memory_quota = &engine->memory_quota,
        .find_trust_link = find_link,
        .context = engine,
    };
    quotas_init(&engine->quotas);
    farm_init(&engine->farm, &engine->loop, index, engine->observer);
    take_settings(engine, settings, roster);
    return loop_init(&engine->loop) && engine->observer &&
           crypto_queue_init(&engine->crypto, &engine->loop, settings->backend, pending_job_done);
}

void engine_close(struct engine *engine)
{
    pending_abandon_all(engine);
    farm_flush(&engine->farm);
    crypto_queue_free(&engine->crypto);
    loop_close(&engine->loop);
    observer_free(engine->observer);
}

void engine_reconfigure(struct engine *engine, const struct settings *settings,
                        const struct roster *roster, const struct flush_scope *outdated)
{
    engine_read_clock(engine);
    pending_interrupt(engine, outdated, !roster_equal(roster, &engine->farm.balancer.roster));
    farm_flush(&engine->farm);
    take_settings(engine, settings, roster);
    flush_catch_up(&engine->shared->caches, engine->reader);
    engine->recent_signers = (struct recent_signers){0};
    pending_resume(engine);
}

void engine_read_clock(struct engine *engine)
{
    uint64_t now = clock_now();
    time_t wall_clock = time(NULL);
    engine->loop.now = now;
    engine->wall_clock = (uint32_t)wall_clock;
    engine->replier.now = (uint32_t)(now / SECOND);
    engine->env.now = engine->replier.validation_time = (uint32_t)validation_clock(
        engine->settings, now - engine->shared->started, (uint64_t)wall_clock);
    observe_turn(engine->observer, now);
}

static int answer(struct engine *engine, const struct request *request, uint8_t *out)
{
    uint32_t now = engine->replier.now;
    const struct answer_item *item =
        answer_cache_find(engine->shared->caches.answers, &request->key, now);
    if (!item) {
        count(&engine->loop.counters.cache_misses);
        return miss_answer(engine, request, out);
    }
    count(&engine->loop.counters.cache_hits);
    if (miss_is_near(item, now))
        miss_forestall(engine, &request->key, item);
    return (int)reply_from_answer(&engine->replier, &request->query, &request->client,
                                  answer_item_value(item), out);
}

void engine_look_ahead(const struct engine *engine, struct request requests[], size_t count)
{
    const struct cache *cache = engine->shared->caches.answers.table;
    for (struct request *request = requests; request < requests + count; request++) {
        const struct query *query = &request->query;
        if (request->status == QUERY_OK)
            request->key = cache_key(cache, (struct question){name_of(&query->name), query->type});
    }
    /* With nothing between them, the most page walks are under way at once. */
    for (size_t i = 0; i < count; i++)
        if (requests[i].status == QUERY_OK)
            cache_prefetch_set(cache, &requests[i].key);
    for (size_t i = 0; i < count; i++)
        if (requests[i].status == QUERY_OK)
            cache_prefetch_item(cache, &requests[i].key);
}

int engine_answer(struct engine *engine, struct request *request, uint8_t *out)
{
    int size;
    observe_query(engine->observer, &request->client, request->message);
    if (admit(engine, request, out, &size))
        size = answer(engine, request, out);
    if (size > 0)
        observe_reply(engine->observer, &request->client, &request->query,
                      (struct bytes){out, (size_t)size}, engine->replier.last, 0);
    return size;
}

int engine_serve(struct engine *engine, const struct client *client, const uint8_t *message,
                 size_t size, uint8_t *out)
{
    struct request request;
    request.client = *client;
    request_read(&request, (struct bytes){message, size});
    engine_look_ahead(engine, &request, 1);
    return engine_answer(engine, &request, out);
}

void engine_run_crypto(struct engine *engine)
{
    farm_flush(&engine->farm); /* so that the farm works while we do */
    uint64_t queries = engine->loop.counters.queries;
    if (queries == engine->queries_seen)
        engine->clients_waiting = false;
    engine->queries_seen = queries;
    struct crypto_pressure pressure = {engine->farm.exchange_count > 0, engine->clients_waiting};
    size_t checked = crypto_queue_run(&engine->crypto, pressure);
    if (checked > 0)
        observe_batch(engine->observer, checked);
}

uint64_t engine_end_turn(struct engine *engine)
{
    miss_start_refreshes(engine);
    farm_flush(&engine->farm);
    return crypto_queue_slack(&engine->crypto, engine->farm.exchange_count > 0);
}
