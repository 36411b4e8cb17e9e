#include "dataplane/observe/sampler.h"

#include "validator/base/util.h"

#define LONGEST_MEAN_GAP (UINT64_C(1) << 24)

/* A fixed gap would fall in step with a client that repeats a list. */
static void draw_gap(struct sampler *sampler)
{
    sampler->random = sampler->random * 6364136223846793005 + 1; /* Knuth's MMIX multiplier */
    uint64_t choices = 2 * (uint64_t)sampler->mean_gap - 1;
    sampler->countdown = sampler->gap = 1 + (uint32_t)((sampler->random >> 32) * choices >> 32);
}

void sampler_init(struct sampler *sampler, uint64_t seed)
{
    *sampler = (struct sampler){.random = seed};
    sampler_start_period(sampler);
}

void sampler_start_period(struct sampler *sampler)
{
    uint64_t events = sampler->events + sampler->gap - sampler->countdown;
    sampler->mean_gap = (uint32_t)MIN(1 + events / SAMPLER_QUOTA, LONGEST_MEAN_GAP);
    sampler->events = sampler->picks = 0;
    draw_gap(sampler);
}

uint32_t sampler_take(struct sampler *sampler)
{
    uint32_t weight = sampler->gap;
    sampler->events += weight;
    if (++sampler->picks % SAMPLER_QUOTA == 0)
        sampler->mean_gap = (uint32_t)MIN(4 * (uint64_t)sampler->mean_gap, LONGEST_MEAN_GAP);
    draw_gap(sampler);
    return weight;
}
