/* Finds the most frequent keys of a stream in fixed room (Space-Saving, by Metwally, Agrawal and El
 * Abbadi). A key with more than 1/MAX_HEAVY_HITTERS of all the weight is never lost. One thread per
 * table. */
#pragma once

#include "validator/wire/name.h"

enum {
    MAX_HEAVY_HITTERS = 128,
};

struct heavy_hitter {
    uint64_t certain; /* its weight since it took this place: never more than the truth */
    uint8_t note;     /* the last that came with it */
    uint8_t size;
    uint8_t key[NAME_MAX_SIZE];
};

/* Empty when zeroed. */
struct heavy_hitters {
    size_t count;
    uint64_t hashes[MAX_HEAVY_HITTERS];
    uint64_t bounds[MAX_HEAVY_HITTERS]; /* never less than the truth */
    struct heavy_hitter hitters[MAX_HEAVY_HITTERS];
};

void heavy_hitters_add(struct heavy_hitters *table, const uint8_t *key, uint8_t size,
                       uint64_t weight, uint8_t note);
/* Writes the keys of both, once each, heaviest first. Returns how many there are. */
size_t heavy_hitters_rank(const struct heavy_hitters *older, const struct heavy_hitters *newer,
                          struct heavy_hitter ranked[2 * MAX_HEAVY_HITTERS]);
