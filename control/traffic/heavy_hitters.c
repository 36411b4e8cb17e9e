#include "control/traffic/heavy_hitters.h"

#include <stdlib.h>

#include "dataplane/base/siphash.h"

/* `count` if it is not there. The hash only spares comparisons, so its key need be no secret. */
static size_t find(const struct heavy_hitters *table, uint64_t hash, const uint8_t *key,
                   uint8_t size)
{
    size_t i = 0;
    while (i < table->count && (table->hashes[i] != hash || table->hitters[i].size != size ||
                                memcmp(table->hitters[i].key, key, size) != 0))
        i++;
    return i;
}

static size_t lightest(const struct heavy_hitters *table)
{
    size_t least = 0;
    for (size_t i = 1; i < MAX_HEAVY_HITTERS; i++)
        if (table->bounds[i] < table->bounds[least])
            least = i;
    return least;
}

void heavy_hitters_add(struct heavy_hitters *table, const uint8_t *key, uint8_t size,
                       uint64_t weight, uint8_t note)
{
    uint64_t hash = siphash((struct siphash_key){0}, key, size);
    size_t place = find(table, hash, key, size);
    if (place == table->count) {
        place = table->count < MAX_HEAVY_HITTERS ? table->count++ : lightest(table);
        table->hashes[place] = hash;
        table->hitters[place].certain = 0;
        table->hitters[place].size = size;
        memcpy(table->hitters[place].key, key, size);
    }
    table->bounds[place] += weight;
    table->hitters[place].certain += weight;
    table->hitters[place].note = note;
}

static int heavier_first(const void *left, const void *right)
{
    const struct heavy_hitter *a = left;
    const struct heavy_hitter *b = right;
    if (a->certain != b->certain)
        return a->certain > b->certain ? -1 : 1;
    return a->size != b->size ? a->size - b->size : memcmp(a->key, b->key, a->size);
}

size_t heavy_hitters_rank(const struct heavy_hitters *older, const struct heavy_hitters *newer,
                          struct heavy_hitter ranked[2 * MAX_HEAVY_HITTERS])
{
    size_t count = newer->count;
    memcpy(ranked, newer->hitters, count * sizeof *ranked);
    for (size_t i = 0; i < older->count; i++) {
        const struct heavy_hitter *hitter = &older->hitters[i];
        size_t place = find(newer, older->hashes[i], hitter->key, hitter->size);
        if (place < newer->count)
            ranked[place].certain += hitter->certain;
        else
            ranked[count++] = *hitter;
    }
    qsort(ranked, count, sizeof *ranked, heavier_first);
    return count;
}
