/* One signature to check. Any thread. */
#pragma once

#include "validator/crypto/base/algorithm.h"

enum {
    VERIFIER_MAX_BATCH = 16, /* a longer batch is run in parts */
};

struct verify_job {
    struct verify_job *next;
    const struct algorithm *algorithm;
    struct bytes key, data, signature;
    struct name zone; /* whose key it is */
    bool valid;       /* the result */
    /* For whoever queues the job. */
    struct verify_job *next_queued;
    void *owner;
};

/* Which way the jobs went. */
struct verifier_totals {
    uint64_t recalled; /* verified before, or the same as another of the batch */
    uint64_t by_backend, by_openssl;
    uint64_t by_table;   /* given to the kernel for keys with a table */
    uint64_t table_rows; /* built for keys */
};
