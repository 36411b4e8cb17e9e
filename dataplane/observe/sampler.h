/* Picks events at random, about a thousand a second however many there are, and all of them when
 * there are fewer. One thread per sampler. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Microseconds. */
#define SAMPLER_PERIOD UINT64_C(100000)

enum {
    SAMPLER_QUOTA = 100, /* in a period; each time it is used up, picks become four times rarer */
};

struct sampler {
    uint32_t countdown, gap; /* events left until the next pick, and from the last pick to that */
    uint32_t mean_gap, picks;
    uint64_t events; /* in this period, up to the last pick */
    uint64_t random;
};

void sampler_init(struct sampler *sampler, uint64_t seed);
/* Every SAMPLER_PERIOD, or later. */
void sampler_start_period(struct sampler *sampler);

/* Counts an event. If it is picked, call sampler_take. */
static inline bool sampler_picks(struct sampler *sampler)
{
    return __builtin_expect(--sampler->countdown == 0, false);
}

/* Returns how many events the pick stands for. */
uint32_t sampler_take(struct sampler *sampler);
