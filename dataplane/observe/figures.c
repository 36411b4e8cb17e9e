#include "dataplane/observe/figures.h"

#include "validator/base/util.h"

const histogram_scale hit_scale = {1, 2, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 10000};
const histogram_scale miss_scale = {100,   250,    500,    1000,   2500,    5000,    10000,  25000,
                                    50000, 100000, 250000, 500000, 1000000, 2500000, 5000000};
const histogram_scale batch_scale = {1, 2, 4, 8, 16};

void histogram_note(struct histogram *histogram, const histogram_scale scale, uint64_t value,
                    uint64_t times)
{
    size_t bucket = 0;
    while (scale[bucket] && value > scale[bucket])
        bucket++;
    count_by(&histogram->buckets[bucket], times);
    count_by(&histogram->sum, value * times);
}

uint64_t histogram_count(const struct histogram *histogram)
{
    uint64_t total = 0;
    for (size_t i = 0; i < COUNT_OF(histogram->buckets); i++)
        total += histogram->buckets[i];
    return total;
}

uint64_t histogram_quantile(const struct histogram *histogram, const struct histogram *earlier,
                            const histogram_scale scale, double share)
{
    double rank = share * (double)(histogram_count(histogram) - histogram_count(earlier));
    uint32_t lower = 0;
    for (size_t i = 0; rank > 0 && scale[i]; lower = scale[i++]) {
        double here = (double)(histogram->buckets[i] - earlier->buckets[i]);
        if (rank <= here)
            return lower + (uint64_t)((scale[i] - lower) * rank / here + 0.5);
        rank -= here;
    }
    return lower;
}

static void add_each(_Atomic uint64_t *totals, const _Atomic uint64_t *parts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        count_by(&totals[i], parts[i]);
}

static void histogram_add(struct histogram *total, const struct histogram *part)
{
    add_each(total->buckets, part->buckets, COUNT_OF(part->buckets));
    count_by(&total->sum, part->sum);
}

void figures_add(struct figures *total, const struct figures *part)
{
    add_each(total->rcodes, part->rcodes, RCODE_SLOTS);
    add_each(total->edes, part->edes, EDE_SLOTS);
    histogram_add(&total->hits, &part->hits);
    histogram_add(&total->misses, &part->misses);
    histogram_add(&total->batches, &part->batches);
}
