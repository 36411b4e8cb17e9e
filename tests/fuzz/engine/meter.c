#include "tests/fuzz/engine/meter.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "tests/fuzz/engine/wrap.h"
#include "validator/crypto/verifier.h"

/* For what runs on every comparison. */
#define UNCHECKED __attribute__((no_sanitize("address", "undefined")))

enum {
    HASH_BLOCK_SIZE = 64,
    HASH_BLOCK_COST = 200, /* about as many comparisons as take the same time */
};

struct meter meter;

bool meter_run(bool running)
{
    static uint64_t since;
    bool was_running = meter.running;
    meter.running = running;
    if (meter.timed && running != was_running) {
        struct timespec time;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
        uint64_t now = (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
        meter.spent.nanoseconds += was_running ? now - since : 0;
        since = now;
    }
    return was_running;
}

UNCHECKED static inline void charge(uint64_t cost)
{
    if (!meter.running) {
        meter.unmetered_cost += cost;
    } else if ((meter.spent.cost += cost) > meter.max_cost) {
        fprintf(stderr, "engine: a step cost more than %" PRIu64 "\n", meter.max_cost);
        abort();
    }
}

/* The input holds no wire data, so libFuzzer would have no use for the operands. */
#define COUNT_COMPARISON(hook, type)                                                               \
    UNCHECKED void __wrap___sanitizer_cov_trace_##hook(type a, type b);                            \
    REPLACE(void, __sanitizer_cov_trace_##hook, type a, type b)                                    \
    {                                                                                              \
        (void)a;                                                                                   \
        (void)b;                                                                                   \
        charge(1);                                                                                 \
    }

COUNT_COMPARISON(cmp1, uint8_t)
COUNT_COMPARISON(cmp2, uint16_t)
COUNT_COMPARISON(cmp4, uint32_t)
COUNT_COMPARISON(cmp8, uint64_t)
COUNT_COMPARISON(const_cmp1, uint8_t)
COUNT_COMPARISON(const_cmp2, uint16_t)
COUNT_COMPARISON(const_cmp4, uint32_t)
COUNT_COMPARISON(const_cmp8, uint64_t)

static void charge_for_hash(size_t size)
{
    charge(HASH_BLOCK_COST * (1 + (size + sizeof(uint64_t)) / HASH_BLOCK_SIZE));
}

REPLACE(size_t, digest_compute, enum digest digest, struct bytes first, struct bytes second,
        uint8_t *out)
{
    charge_for_hash(first.size + second.size);
    return REAL(digest_compute)(digest, first, second, out);
}

REPLACE(void, digest_sha256, const struct bytes parts[], size_t count, uint8_t *out)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += parts[i].size;
    charge_for_hash(size);
    REAL(digest_sha256)(parts, count, out);
}

REPLACE(void, verifier_run, struct verifier *verifier, struct verify_job *const jobs[],
        size_t count)
{
    meter.spent.signature_checks += count;
    REAL(verifier_run)(verifier, jobs, count);
}
