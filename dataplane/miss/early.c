#include "dataplane/miss/early.h"

#include <stdlib.h>

#include "validator/base/util.h"

#define KEPT_FOR (2 * SECOND)
#define FIRST_TRY (400 * MILLISECOND)

enum {
    MAX_KEPT_SIZE = 4096, /* a larger response is asked for again */
};

static struct early_list *bucket_of(struct early_table *table, struct question question)
{
    uint64_t hash = caches_link_key(table->context->caches, question.name).name_hash;
    return &table->buckets[(hash + question.type) % EARLY_BUCKETS];
}

static struct early_fetch *find_in(struct early_list *bucket, struct question question)
{
    struct early_fetch *early;
    LIST_FOREACH (early, bucket, bucket)
        if (early->exchange.question.type == question.type &&
            name_equal(name_of(&early->name), question.name))
            break;
    return early;
}

static void unlist(struct early_fetch *early)
{
    LIST_REMOVE(early, bucket);
    early->table->count--;
}

void early_free(struct early_fetch *early)
{
    if (!early)
        return;
    if (!early->taker)
        unlist(early);
    timer_cancel(&early->table->context->loop, &early->timer);
    farm_cancel(&early->exchange);
    free(early->response);
    free(early);
}

static void kept_too_long(struct timer *timer)
{
    early_free(CONTAINER_OF(timer, struct early_fetch, timer));
}

/* A failure is not kept, and neither is a block, whose text points into the response. */
static void exchange_done(struct exchange *exchange, enum reason reason, struct bytes response)
{
    struct early_fetch *early = CONTAINER_OF(exchange, struct early_fetch, exchange);
    struct worker_context *context = early->table->context;
    early->received = context->now;
    if (early->taker)
        early->table->done(early, reason, response);
    else if (!reason && !exchange->block.reason && response.size <= MAX_KEPT_SIZE)
        early->response = malloc(response.size);
    if (!early->response) {
        early_free(early);
        return;
    }
    memcpy(early->response, response.data, response.size);
    early->response_size = response.size;
    timer_set(&context->loop, &early->timer, KEPT_FOR);
}

void early_ask(struct early_table *table, struct question question)
{
    struct early_list *bucket = bucket_of(table, question);
    if (table->count >= table->context->settings->max_pending || find_in(bucket, question))
        return;
    struct early_fetch *early = calloc(1, sizeof *early);
    if (!early)
        return;
    early->table = table;
    early->timer.expired = kept_too_long;
    early->exchange.question =
        (struct question){name_store(&early->name, question.name), question.type};
    early->exchange.done = exchange_done;
    LIST_INSERT_HEAD(bucket, early, bucket);
    table->count++;
    count(&table->context->loop.counters.fetches_early);
    farm_ask(table->farm, &early->exchange);
}

struct early_fetch *early_take(struct early_table *table, struct question question, void *taker)
{
    struct early_fetch *early =
        table->count > 0 ? find_in(bucket_of(table, question), question) : NULL;
    if (early) {
        unlist(early);
        early->taker = taker;
        early->taken_late = table->context->loop.now - early->exchange.started > FIRST_TRY;
    }
    return early;
}

void early_drop_all(struct early_table *table)
{
    for (size_t i = 0; i < EARLY_BUCKETS; i++) {
        for (struct early_fetch *early = LIST_FIRST(&table->buckets[i]), *next; early;
             early = next) {
            next = LIST_NEXT(early, bucket);
            early_free(early);
        }
    }
}
