/* DS and DNSKEY questions that are asked before a trust link needs them, so that a cold chain takes
 * one round trip and not one for each question. A link takes over the one that it needs; any other
 * is dropped soon after its response. One worker per table. */
#pragma once

#include "dataplane/context/context.h"
#include "dataplane/farm/farm.h"

enum {
    EARLY_BUCKETS = 2048,
};

struct early_fetch {
    LIST_ENTRY(early_fetch) bucket;
    struct early_table *table;
    struct name_buf name;
    struct exchange exchange;
    struct timer timer;
    uint8_t *response; /* kept until it is taken */
    size_t response_size;
    uint32_t received;
    void *taker;
    bool taken_late; /* with some of its tries spent already */
};

/* It holds at most max_pending that are not taken. */
struct early_table {
    struct worker_context *context;
    struct farm *farm;
    /* As an exchange's `done`, for one that has been taken. It is freed afterwards. */
    void (*done)(struct early_fetch *early, enum reason reason, struct bytes response);
    size_t count;
    LIST_HEAD(early_list, early_fetch) buckets[EARLY_BUCKETS];
};

/* Does nothing if it has been asked already, or the table is full. */
void early_ask(struct early_table *table, struct question question);
/* NULL if it has not been asked. If `response` is set, the caller is to use and free it now.
 * Otherwise the table's `done` will be called, unless it is freed before. */
struct early_fetch *early_take(struct early_table *table, struct question question, void *taker);
void early_free(struct early_fetch *early);
/* Drops all that are not taken. */
void early_drop_all(struct early_table *table);
