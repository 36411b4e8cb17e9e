/* One worker's way from a query to its reply, whatever the I/O: parse, admit, cache, and on a miss
 * the pending table. One thread per engine. */
#pragma once

#include "dataplane/cache/flush.h"
#include "dataplane/cache/key_history.h"
#include "dataplane/farm/farm.h"
#include "dataplane/observe/observer.h"
#include "dataplane/query/crypto_queue.h"
#include "dataplane/query/limiter.h"
#include "dataplane/query/quotas.h"

/* What the workers have in common. */
struct shared {
    struct caches caches;
    struct limiter *limiter;
    uint64_t started; /* on the loop's clock */
};

enum {
    PENDING_BUCKETS = 8192,
    MAX_REFRESHES = 16, /* started in one turn */
};

struct engine {
    struct loop loop;
    const struct shared *shared;
    const struct settings *settings;
    struct reader *reader;
    struct observer *observer;
    uint32_t wall_clock;
    uint16_t limited[UINT8_MAX + 1]; /* queries over a rate limit, by their address's last octet */
    struct recent_signers recent_signers;
    struct replier replier;
    struct validation_env env;
    struct farm farm;
    struct crypto_queue crypto;
    /* Set by I/O that could not take in all there was, and cleared by a turn without a query. */
    bool clients_waiting;
    uint64_t queries_seen;

    size_t memory_quota;
    size_t answer_tasks, pooled_waiters;
    size_t refresh_count;
    struct refresh {
        struct cache_key key;
        struct name_buf name;
    } refreshes[MAX_REFRESHES];
    struct quotas quotas;
    LIST_HEAD(task_list, task) pending[PENDING_BUCKETS];
};

/* `engine` is zeroed. Close it even if this fails. */
bool engine_init(struct engine *engine, const struct shared *shared, unsigned index,
                 const struct settings *settings, const struct roster *roster);
/* Takes these settings, and starts again the misses that touch what is outdated. The old settings
 * are not used again. */
void engine_reconfigure(struct engine *engine, const struct settings *settings,
                        const struct roster *roster, const struct flush_scope *outdated);
void engine_close(struct engine *engine);

void engine_read_clock(struct engine *engine);

enum {
    SERVE_DROPPED = 0,
    SERVE_DEFERRED = -1, /* exactly one reply will go to client->transport */
};

/* A query on its way through a burst. The I/O sets `client`. */
struct request {
    struct bytes message;
    struct cache_key key;
    struct client client;
    enum query_status status;
    struct query query;
};

/* A burst takes three passes, so that its waits for memory overlap. */
static inline void request_read(struct request *request, struct bytes message)
{
    request->message = message;
    request->status = query_parse(&request->query, message.data, message.size);
}

void engine_look_ahead(const struct engine *engine, struct request requests[], size_t count);
/* Returns the size of the reply written to `out`, or one of the above. `out` has room for
 * client.max_reply bytes, and may be where the message is. A cache hit takes no lock and allocates
 * nothing. */
int engine_answer(struct engine *engine, struct request *request, uint8_t *out);
/* All of that, for a query that comes alone. */
int engine_serve(struct engine *engine, const struct client *client, const uint8_t *message,
                 size_t size, uint8_t *out);

/* Runs one batch, if one is due. Once in each turn of the loop. */
void engine_run_crypto(struct engine *engine);
/* Sends what the farm is to be asked. Returns how long the worker may now sleep. */
uint64_t engine_end_turn(struct engine *engine);
