/* One worker's way from a query to its reply, whatever the I/O: parse, admit, cache, and on a miss
 * the pending table. One thread per engine. */
#pragma once

#include "dataplane/cache/caches.h"
#include "dataplane/farm/farm.h"
#include "dataplane/query/acl.h"
#include "dataplane/query/crypto_queue.h"
#include "dataplane/query/reply.h"

/* What the workers have in common. */
struct shared {
    const struct settings *settings;
    struct acl acl;
    struct caches caches;
    uint64_t started; /* on the loop's clock */
};

enum {
    PENDING_BUCKETS = 8192,
};

struct engine {
    struct loop loop;
    const struct shared *shared;
    struct reader *reader;
    struct replier replier;
    struct validation_env env;
    struct farm farm;
    struct crypto_queue crypto;
    /* Set by I/O that could not take in all there was, and cleared by a turn without a query. */
    bool clients_waiting;
    uint64_t queries_seen;

    size_t memory_quota;
    size_t answer_tasks, waiter_count;
    LIST_HEAD(task_list, task) pending[PENDING_BUCKETS];
};

/* `engine` is zeroed. Close it even if this fails. */
bool engine_init(struct engine *engine, const struct shared *shared, struct reader *reader);
void engine_close(struct engine *engine);

void engine_read_clock(struct engine *engine);

enum {
    SERVE_DROPPED = 0,
    SERVE_DEFERRED = -1, /* exactly one reply will go to client->transport */
};

/* A query on its way through a burst. The I/O sets `client`. */
struct request {
    struct client client;
    enum query_status status;
    struct cache_key key;
    struct query query;
};

/* A burst takes three passes, so that its waits for memory overlap. The first parses a message,
 * which is not needed afterwards. */
static inline void request_read(struct request *request, struct bytes message)
{
    request->status = query_parse(&request->query, message.data, message.size);
}

void engine_look_ahead(const struct engine *engine, struct request requests[], size_t count);
/* Returns the size of the reply written to `out`, or one of the above. `out` has room for
 * client.max_reply bytes. A cache hit takes no lock and allocates nothing. */
int engine_answer(struct engine *engine, const struct request *request, uint8_t *out);
/* All of that, for a query that comes alone. */
int engine_serve(struct engine *engine, const struct client *client, const uint8_t *message,
                 size_t size, uint8_t *out);

/* Runs one batch, if one is due. Once in each turn of the loop. */
void engine_run_crypto(struct engine *engine);
/* Sends what the farm is to be asked. Returns how long the worker may now sleep. */
uint64_t engine_end_turn(struct engine *engine);
