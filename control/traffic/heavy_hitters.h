/* Finds the most frequent keys of a stream in fixed room (Space-Saving, by Metwally, Agrawal and El
 * Abbadi). A key with more than 1/TALLY_SIZE of all the weight is never lost. One thread per
 * tally. */
#pragma once

#include "validator/wire/name.h"

enum {
    TALLY_SIZE = 128,
};

struct tally_entry {
    uint64_t certain; /* its weight since it took this place: never more than the truth */
    uint8_t note;     /* the last that came with it */
    uint8_t size;
    uint8_t key[NAME_MAX_SIZE];
};

/* Empty when zeroed. */
struct tally {
    size_t count;
    uint64_t hashes[TALLY_SIZE];
    uint64_t bounds[TALLY_SIZE]; /* never less than the truth */
    struct tally_entry entries[TALLY_SIZE];
};

void tally_add(struct tally *tally, const uint8_t *key, uint8_t size, uint64_t weight,
               uint8_t note);
/* Writes the keys of both, once each, heaviest first. Returns how many there are. */
size_t tally_rank(const struct tally *older, const struct tally *newer,
                  struct tally_entry ranked[2 * TALLY_SIZE]);
