#include <criterion/criterion.h>
#include <stdlib.h>

#include "dataplane/observe/figures.h"
#include "dataplane/observe/ring.h"
#include "dataplane/observe/sampler.h"

Test(ring, records_come_out_whole_and_in_order_or_are_counted)
{
    struct ring ring = {0};
    cr_assert(ring_init(&ring, 1024, 256));
    unsigned seed = 1;
    unsigned written = 0;
    unsigned read = 0;
    unsigned refused = 0;
    for (int step = 0; step < 100000; step++) {
        if (rand_r(&seed) % 2) {
            uint8_t *record = ring_reserve(&ring, 1 + written * 37 % 256);
            refused += !record;
            if (record) {
                memset(record, (uint8_t)written, 1 + written * 37 % 256);
                ring_commit(&ring);
                written++;
            }
            continue;
        }
        const uint8_t *record = ring_peek(&ring);
        cr_assert_eq(!record, read == written);
        if (record) {
            cr_assert(record[0] == (uint8_t)read && !memcmp(record, record + 1, read * 37 % 256));
            ring_pop(&ring);
            read++;
        }
    }
    cr_assert(refused > 0 && ring.refused == refused && read > 10000);
    ring_free(&ring);
}

Test(sampler, picks_are_few_and_stand_for_all_events_evenly)
{
    for (uint64_t rate = 10; rate <= 1000000; rate *= 10) {
        struct sampler sampler;
        sampler_init(&sampler, rate);
        uint64_t weights[2] = {0};
        for (int period = 0; period < 20; period++) {
            unsigned picks = 0;
            for (uint64_t event = 0; event < rate; event++) {
                if (sampler_picks(&sampler)) {
                    weights[event % 2] += sampler_take(&sampler);
                    picks++;
                }
            }
            cr_assert_leq(picks, (period == 0 ? 9U : 2U) * SAMPLER_QUOTA);
            sampler_start_period(&sampler);
        }
        for (int i = 0; i < 2; i++)
            cr_assert_float_eq((double)weights[i] / (double)rate, 10, rate == 10 ? 0.01 : 1.5);
    }
}

Test(histogram, bounds_are_inclusive_and_quantiles_cover_only_what_is_new)
{
    static const histogram_scale scale = {10, 20, 40};
    struct histogram histogram = {0};
    histogram_note(&histogram, scale, 10, 1000);
    struct histogram earlier = histogram;
    cr_assert_eq(histogram_quantile(&histogram, &earlier, scale, 0.5), 0);
    histogram_note(&histogram, scale, 21, 8);
    histogram_note(&histogram, scale, 41, 2);
    cr_assert(histogram.buckets[0] == 1000 && histogram.buckets[3] == 2);
    cr_assert_eq(histogram.sum, 10250);
    cr_assert_eq(histogram_quantile(&histogram, &earlier, scale, 0.4), 30);
    cr_assert_eq(histogram_quantile(&histogram, &earlier, scale, 0.99), 40);
}
