/* What an engine holds, and a message on its way through it. One thread per engine. */
#pragma once

#include "dataplane/admit/admit.h"
#include "dataplane/miss/prefetch.h"
#include "dataplane/rewrite/rewriter.h"

enum {
    MAX_BURST = 64,
};

/* What the workers have in common. */
struct shared {
    struct caches caches;
    struct limiter *limiter;
    uint64_t started; /* on the loop's clock */
};

struct engine {
    struct worker_context context;
    const struct shared *shared;
    struct egress egress;
    struct admission admission;
    /* Set by I/O that could not take in all there was, and cleared by a turn without a query. */
    bool clients_waiting;
    uint64_t queries_seen;
    struct farm farm;
    struct prefetch_list prefetches;
    struct pending pending;
    size_t rule_key_count; /* of the burst in hand */
    struct rule_key rule_keys[MAX_BURST];
    struct rewriter rewriter;
};

/* The I/O sets request.path. */
struct arrival {
    struct bytes message;
    struct cache_key key;
    enum query_status status;
    bool lacks_proxy_header, seems_uncached;
    const struct rule_key *rule_key; /* NULL unless it has been made ahead */
    struct request request;
};
