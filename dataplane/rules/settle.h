/* Turns a log of added and removed rules into a layer with one entry for each key. It works in
 * place, so the peak of memory is the log and its index. For this folder only; one thread. */
#pragma once

#include "dataplane/rules/ancestors.h"
#include "dataplane/rules/record_set.h"
#include "dataplane/rules/record_store.h"

enum fault {
    FAULT_NONE,
    FAULT_MEMORY,
    FAULT_BYTES,
    FAULT_RULES,
    FAULT_SOA,
};

struct draft {
    struct layer *layer;        /* its entries are the log; all are wide if there is a base */
    const struct layer *base;   /* if the layer is to be an overlay */
    struct ancestors ancestors; /* without a layer, in a list */
    struct record_store store;
    struct record_set scratch;
    size_t bytes_limit;
    bool has_garbage;          /* the store may hold sets that no entry uses */
    struct rule_counts counts; /* of the base and what has been settled */
    size_t changes[CHANGE_KINDS];
    enum fault fault;
};

/* Whether the layer will stay within the limit. If not, it sets the fault. */
static inline bool draft_fits(struct draft *draft)
{
    enum {
        PREFIX_COST = 64
    }; /* while its prefix table is made */
    size_t bytes = draft->layer->entries.size + draft->store.sets.size +
                   draft->layer->entry_count * (sizeof(struct bucket) / BUCKET_LOAD) +
                   draft->layer->prefix_count * PREFIX_COST;
    if (draft->ancestors.layer)
        bytes += draft->ancestors.layer->entries.size + draft->ancestors.layer->index.size;
    if (bytes > draft->bytes_limit)
        draft->fault = FAULT_BYTES;
    return draft->fault == FAULT_NONE;
}

/* Where the records now are in the store, or 0 with the fault set. */
uint32_t draft_store(struct draft *draft, struct bytes records);
/* Makes the layer whole, with its records and indexes, or sets the fault. */
void draft_settle(struct draft *draft);
