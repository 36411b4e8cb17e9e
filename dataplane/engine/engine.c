#include "dataplane/engine/engine.h"

#include <time.h>

#include "dataplane/client/proxy_header.h"
#include "dataplane/engine/rewriting.h"
#include "dataplane/miss/lookup.h"
#include "dataplane/miss/miss.h"
#include "dataplane/notify/notify.h"

bool engine_init(struct engine *engine, const struct shared *shared, unsigned index,
                 const struct settings *settings, const struct roster *roster)
{
    struct worker_context *context = &engine->context;
    context->worker = index;
    context->settings = settings;
    context->caches = &shared->caches;
    context->reader = reclaimer_reader(shared->caches.reclaimer, index);
    context->observer = observer_new();
    engine->shared = shared;
    engine->egress.encoder.context = context;
    rewriting_init(engine);
    engine->admission = (struct admission){context, shared->limiter};
    farm_init(&engine->farm, &context->loop, index, context->observer);
    farm_configure(&engine->farm, settings, roster);
    return loop_init(&context->loop) && context->observer &&
           pending_init(&engine->pending, context, &engine->farm, &engine->egress, index);
}

void engine_close(struct engine *engine)
{
    pending_close(&engine->pending);
    detours_close(&engine->rewriter.detours);
    farm_flush(&engine->farm);
    loop_close(&engine->context.loop);
    observer_free(engine->context.observer);
}

void engine_reconfigure(struct engine *engine, const struct settings *settings,
                        const struct roster *roster, const struct flush_scope *outdated)
{
    engine_read_clock(engine);
    pending_interrupt(&engine->pending, outdated,
                      !roster_equal(roster, &engine->farm.balancer.roster));
    farm_flush(&engine->farm);
    engine->context.settings = settings;
    engine->pending.env.policy = &settings->policy;
    farm_configure(&engine->farm, settings, roster);
    flush_catch_up(engine->context.caches, engine->context.reader);
    pending_resume(&engine->pending);
}

void engine_read_clock(struct engine *engine)
{
    struct worker_context *context = &engine->context;
    uint64_t now = clock_now();
    time_t wall_clock = time(NULL);
    context->loop.now = now;
    context->now = (uint32_t)(now / SECOND);
    context->wall_clock = (uint32_t)wall_clock;
    context->validation_time = engine->pending.env.now = (uint32_t)validation_clock(
        context->settings, now - engine->shared->started, (uint64_t)wall_clock);
    observe_turn(context->observer, now);
}

/* A connection's header has been read by its I/O. The reply goes to the proxy, without one. */
__attribute__((noinline)) static void take_proxy_header(struct arrival *arrival)
{
    struct proxy_header header;
    size_t size;
    arrival->lacks_proxy_header =
        proxy_header_read(arrival->message, &header, &size) != PROXY_HEADER_OK;
    if (arrival->lacks_proxy_header)
        return;
    if (header.has_addresses)
        arrival->request.client.address = header.source;
    arrival->message.data += size;
    arrival->message.size -= size;
}

void arrival_read(struct engine *engine, struct arrival *arrival, enum transport transport,
                  struct bytes message)
{
    const struct settings *settings = engine->context.settings;
    struct request *request = &arrival->request;
    struct client *client = &request->client;
    *client = (struct client){request->path.peer, transport};
    arrival->message = message;
    arrival->lacks_proxy_header = arrival->seems_uncached = false;
    arrival->rule_key = NULL;
    request->detour = NULL;
    if (!prefix_table_is_empty(&settings->proxies.verdicts) && transport == TRANSPORT_UDP &&
        acl_allows(&settings->proxies, &client->address.ip))
        take_proxy_header(arrival);
    client->group = (uint8_t)group_of(&settings->groups, &client->address.ip);
    arrival->status = query_parse(&request->query, arrival->message.data, arrival->message.size);
}

__attribute__((flatten)) void engine_look_ahead(struct engine *engine, struct arrival arrivals[],
                                                size_t count)
{
    const struct cache *cache = engine->context.caches->answers.table;
    for (struct arrival *arrival = arrivals; arrival < arrivals + count; arrival++) {
        const struct query *query = &arrival->request.query;
        if (arrival->status != QUERY_OK)
            continue;
        cache_key_init(&arrival->key, cache, (struct question){name_of(&query->name), query->type});
        lookup_prepare(&engine->context, &arrival->request, &arrival->key);
    }
    /* With nothing between them, the most page walks are under way at once. */
    for (size_t i = 0; i < count; i++)
        if (arrivals[i].status == QUERY_OK)
            cache_prefetch_set(cache, &arrivals[i].key);
    for (size_t i = 0; i < count; i++)
        if (arrivals[i].status == QUERY_OK)
            arrivals[i].seems_uncached = !cache_prefetch_item(cache, &arrivals[i].key);
    if (engine->context.settings->response_policy)
        rewriting_look_ahead(engine, arrivals, count);
}

static const struct cached_answer *take_hit(struct engine *engine, struct arrival *arrival,
                                            const struct answer_item *item)
{
    count(&engine->context.loop.counters.cache_hits);
    prefetch_consider(&engine->prefetches, &engine->context, &arrival->request, &arrival->key,
                      item);
    return answer_item_value(item);
}

/* A miss, or a hit that a rule may concern. */
__attribute__((noinline)) static int answer_slowly(struct engine *engine, struct arrival *arrival,
                                                   const struct answer_item *item, uint8_t *out)
{
    int size;
    if (settings_rewrite(engine->context.settings) &&
        rewriting_answer_question(engine, arrival, out, &size))
        return size;
    if (item)
        return egress_write(&engine->egress, &arrival->request,
                            (struct reply){REPLY_ANSWER, .answer = take_hit(engine, arrival, item)},
                            out);
    count(&engine->context.loop.counters.cache_misses);
    return miss_answer(&engine->pending, &engine->egress, &arrival->request, &arrival->key, out);
}

/* A primary need not be among those who may ask. 0 if this is no NOTIFY from one. */
__attribute__((noinline, cold)) static int
answer_notify(struct worker_context *context, const struct arrival *arrival, uint8_t *out)
{
    const struct request *request = &arrival->request;
    struct notify_message message = {arrival->message, request->client.address.ip,
                                     context->wall_clock};
    return (int)notify_answer(context->settings->response_policy, &message, out,
                              request->path.max_reply);
}

/* With link-time optimisation, the whole way of a hit becomes this one function. */
__attribute__((flatten)) int engine_answer(struct engine *engine, struct arrival *arrival,
                                           uint8_t *out)
{
    struct worker_context *context = &engine->context;
    struct request *request = &arrival->request;
    struct reply reply;
    if (arrival->lacks_proxy_header) {
        count(&context->loop.counters.drop_proxy_header);
        return SERVE_DROPPED;
    }
    int size = arrival->status == QUERY_UNKNOWN_OPCODE ? answer_notify(context, arrival, out) : 0;
    if (size > 0)
        return size;
    observe_query(context->observer, request, arrival->message);
    if (admit(&engine->admission, request, arrival->status, &reply)) {
        const struct answer_item *item = lookup_answer(context, request, &arrival->key);
        if (!item || (settings_rewrite(context->settings) &&
                      !rewriter_spares(&engine->rewriter, request, answer_item_value(item))))
            return answer_slowly(engine, arrival, item, out);
        reply = (struct reply){REPLY_ANSWER, .answer = take_hit(engine, arrival, item)};
    }
    return egress_write_final(&engine->egress, request, reply, (struct name){0}, out);
}

int engine_serve(struct engine *engine, const struct return_path *path, enum transport transport,
                 struct bytes message, uint8_t *out)
{
    struct arrival arrival;
    arrival.request.path = *path;
    arrival_read(engine, &arrival, transport, message);
    engine_look_ahead(engine, &arrival, 1);
    return engine_answer(engine, &arrival, out);
}

void engine_run_crypto(struct engine *engine)
{
    farm_flush(&engine->farm); /* so that the farm works while we do */
    uint64_t queries = engine->context.loop.counters.queries;
    if (queries == engine->queries_seen)
        engine->clients_waiting = false;
    engine->queries_seen = queries;
    struct crypto_pressure pressure = {engine->farm.exchange_count > 0, engine->clients_waiting};
    size_t checked = crypto_queue_run(&engine->pending.crypto, pressure);
    if (checked > 0)
        observe_batch(engine->context.observer, checked);
}

uint64_t engine_end_turn(struct engine *engine)
{
    bool may_have_replied = rewriting_ask(engine); /* then the next turn sends that */
    prefetch_start(&engine->prefetches, &engine->pending);
    pending_end_turn(&engine->pending);
    farm_flush(&engine->farm);
    return may_have_replied
               ? 0
               : crypto_queue_slack(&engine->pending.crypto, engine->farm.exchange_count > 0);
}
