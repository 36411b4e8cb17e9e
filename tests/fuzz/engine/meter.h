/* What the engine spends, measured from outside it. One thread.
 *
 * Cost is the number of comparisons that instrumented code makes, UBSan's checks of pointers among
 * them, and a charge for each block that OpenSSL hashes. It is the same on every run of one build.
 * Without libFuzzer's instrumentation only the hashing is counted, and CPU time says more. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct spending {
    uint64_t cost, nanoseconds, signature_checks, farm_queries;
};

struct meter {
    struct spending spent;
    uint64_t max_cost; /* passing it aborts on the spot, so the stack shows the loop */
    uint64_t unmetered_cost;
    bool timed, running;
};

extern struct meter meter;

/* Returns whether it was running. */
bool meter_run(bool running);
