#include "dataplane/query/engine.h"

#include <stdlib.h>
#include <time.h>

#include "dataplane/cache/spans.h"
#include "dataplane/query/pending.h"

enum {
    MEMORY_QUOTA = 64 << 20, /* for the unusually large responses that a worker is validating */
};

static const struct trust *find_link(void *context, struct name name)
{
    const struct engine *engine = context;
    return caches_find_link(&engine->shared->caches, name, engine->replier.now);
}

bool engine_init(struct engine *engine, const struct shared *shared, struct reader *reader)
{
    engine->shared = shared;
    engine->reader = reader;
    engine->memory_quota = MEMORY_QUOTA;
    engine->replier.counters = &engine->loop.counters;
    engine->replier.edns_size = (uint16_t)shared->settings->edns_size;
    engine->env = (struct validation_env){
        .policy = &shared->settings->policy,
        .memory_quota = &engine->memory_quota,
        .find_trust = find_link,
        .context = engine,
    };
    farm_init(&engine->farm, &engine->loop, shared->settings);
    return loop_init(&engine->loop) &&
           crypto_queue_init(&engine->crypto, &engine->loop, shared->settings->backend,
                             pending_job_done);
}

void engine_close(struct engine *engine)
{
    pending_abandon_all(engine);
    farm_flush(&engine->farm);
    crypto_queue_free(&engine->crypto);
    loop_close(&engine->loop);
}

void engine_read_clock(struct engine *engine)
{
    uint64_t now = clock_now();
    uint64_t fixed_start = engine->shared->settings->validation_time;
    engine->loop.now = now;
    engine->replier.now = (uint32_t)(now / SECOND);
    engine->env.now = fixed_start
                          ? (uint32_t)(fixed_start + (now - engine->shared->started) / SECOND)
                          : (uint32_t)time(NULL);
}

struct rejection {
    unsigned rcode;
    enum ede ede;
};

/* NOERROR if the query is one that we answer. */
static struct rejection screen(const struct engine *engine, const struct client *client,
                               const struct query *query, enum query_status status)
{
    if (!acl_allows(&engine->shared->acl, &client->peer.ip))
        return (struct rejection){RCODE_REFUSED, EDE_PROHIBITED};
    if (status == QUERY_UNKNOWN_OPCODE)
        return (struct rejection){RCODE_NOTIMP, EDE_NONE};
    if (status == QUERY_UNKNOWN_EDNS_VERSION)
        return (struct rejection){RCODE_BADVERS, EDE_NONE};
    if (status != QUERY_OK)
        return (struct rejection){RCODE_FORMERR, EDE_NONE};

    /* Meta-types, RFC 6895 3.1. */
    uint16_t type = query->type;
    if (type == TYPE_AXFR || type == TYPE_IXFR)
        return (struct rejection){RCODE_REFUSED, EDE_NOT_SUPPORTED};
    if (type == 0 || type == TYPE_OPT || type == TYPE_TSIG ||
        (type >= TYPE_NXNAME && type < TYPE_TKEY))
        return (struct rejection){RCODE_FORMERR, EDE_INVALID_QUERY_TYPE};
    if (type >= TYPE_TKEY && type < TYPE_ANY)
        return (struct rejection){RCODE_NOTIMP, EDE_NOT_SUPPORTED};
    return (struct rejection){RCODE_NOERROR, EDE_NONE};
}

static size_t reject(struct engine *engine, const struct client *client, const struct query *query,
                     struct rejection why, uint8_t *out)
{
    struct counters *counters = &engine->loop.counters;
    count(why.rcode == RCODE_REFUSED   ? &counters->queries_refused
          : why.rcode == RCODE_FORMERR ? &counters->queries_malformed
                                       : &counters->queries_unsupported);
    return reply_error(&engine->replier, query, client, why.rcode, why.ede, out);
}

static size_t answer_other_class(struct engine *engine, const struct client *client,
                                 const struct query *query, uint8_t *out)
{
    static const uint8_t version_server[] = "\7version\6server";
    if (query->rclass == CLASS_CH && query->type == TYPE_TXT &&
        name_equal(name_of(&query->name), name_view(version_server)))
        return reply_text(&engine->replier, query, "sigward " SIGWARD_VERSION, out);
    return reject(engine, client, query, (struct rejection){RCODE_REFUSED, EDE_NOT_SUPPORTED}, out);
}

/* Such an answer is not cached: it is as quickly made again, and its name is likely random. */
static size_t synthesize_reply(struct engine *engine, const struct client *client,
                               const struct query *query, struct work *spent, uint8_t *out)
{
    const struct settings *settings = engine->shared->settings;
    if (!settings->aggressive_nsec || (query->flags & FLAG_CD))
        return 0;
    struct question question = {name_of(&query->name), query->type};
    struct synthesis synthesis;
    uint32_t now = engine->replier.now;
    bool found =
        spans_answer(&engine->shared->caches, &settings->policy, question, now, &synthesis);
    *spent = synthesis.work;
    struct cache_item *item = found ? entry_new(question, &synthesis.answer, now) : NULL;
    if (!item)
        return 0;
    count(&engine->loop.counters.answers_synthesized);
    size_t size = reply_from_entry(&engine->replier, query, client, cache_item_payload(item), out);
    free(item);
    return size;
}

static int answer(struct engine *engine, const struct request *request, uint8_t *out)
{
    const struct client *client = &request->client;
    const struct query *query = &request->query;
    struct counters *counters = &engine->loop.counters;
    const struct cache_item *item =
        cache_find(engine->shared->caches.answers, &request->key, engine->replier.now);
    if (item) {
        count(&counters->cache_hits);
        return (int)reply_from_entry(&engine->replier, query, client, cache_item_payload(item),
                                     out);
    }
    count(&counters->cache_misses);
    struct work spent = {0};
    size_t size = synthesize_reply(engine, client, query, &spent, out);
    if (size > 0)
        return (int)size;
    if (pending_add(engine, &request->key, query, client, spent))
        return SERVE_DEFERRED;
    count(&counters->queries_shed);
    return (int)reply_failure(&engine->replier, query, client, REASON_OVERLOADED, out);
}

void engine_look_ahead(const struct engine *engine, struct request requests[], size_t count)
{
    const struct cache *cache = engine->shared->caches.answers;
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

int engine_answer(struct engine *engine, const struct request *request, uint8_t *out)
{
    const struct client *client = &request->client;
    const struct query *query = &request->query;
    struct counters *counters = &engine->loop.counters;
    if (request->status == QUERY_RUNT || request->status == QUERY_IS_RESPONSE) {
        count(request->status == QUERY_RUNT ? &counters->drop_runt : &counters->drop_response);
        return SERVE_DROPPED;
    }
    count(&counters->queries);
    struct rejection why = screen(engine, client, query, request->status);
    if (why.rcode != RCODE_NOERROR)
        return (int)reject(engine, client, query, why, out);
    if (query->rclass != CLASS_IN)
        return (int)answer_other_class(engine, client, query, out);
    return answer(engine, request, out);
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
    crypto_queue_run(&engine->crypto, pressure);
}

uint64_t engine_end_turn(struct engine *engine)
{
    farm_flush(&engine->farm);
    return crypto_queue_slack(&engine->crypto, engine->farm.exchange_count > 0);
}
