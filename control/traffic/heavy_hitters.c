#include "control/traffic/heavy_hitters.h"

#include <stdlib.h>

#include "dataplane/base/siphash.h"

/* `count` if it is not there. The hash only spares comparisons, so its key need be no secret. */
static size_t find(const struct tally *tally, uint64_t hash, const uint8_t *key, uint8_t size)
{
    size_t i = 0;
    while (i < tally->count && (tally->hashes[i] != hash || tally->entries[i].size != size ||
                                memcmp(tally->entries[i].key, key, size) != 0))
        i++;
    return i;
}

static size_t lightest(const struct tally *tally)
{
    size_t least = 0;
    for (size_t i = 1; i < TALLY_SIZE; i++)
        if (tally->bounds[i] < tally->bounds[least])
            least = i;
    return least;
}

void tally_add(struct tally *tally, const uint8_t *key, uint8_t size, uint64_t weight, uint8_t note)
{
    uint64_t hash = siphash((struct siphash_key){0}, key, size);
    size_t place = find(tally, hash, key, size);
    if (place == tally->count) {
        place = tally->count < TALLY_SIZE ? tally->count++ : lightest(tally);
        tally->hashes[place] = hash;
        tally->entries[place].certain = 0;
        tally->entries[place].size = size;
        memcpy(tally->entries[place].key, key, size);
    }
    tally->bounds[place] += weight;
    tally->entries[place].certain += weight;
    tally->entries[place].note = note;
}

static int heavier_first(const void *left, const void *right)
{
    const struct tally_entry *a = left;
    const struct tally_entry *b = right;
    if (a->certain != b->certain)
        return a->certain > b->certain ? -1 : 1;
    return a->size != b->size ? a->size - b->size : memcmp(a->key, b->key, a->size);
}

size_t tally_rank(const struct tally *older, const struct tally *newer,
                  struct tally_entry ranked[2 * TALLY_SIZE])
{
    size_t count = newer->count;
    memcpy(ranked, newer->entries, count * sizeof *ranked);
    for (size_t i = 0; i < older->count; i++) {
        const struct tally_entry *entry = &older->entries[i];
        size_t place = find(newer, older->hashes[i], entry->key, entry->size);
        if (place < newer->count)
            ranked[place].certain += entry->certain;
        else
            ranked[count++] = *entry;
    }
    qsort(ranked, count, sizeof *ranked, heavier_first);
    return count;
}
