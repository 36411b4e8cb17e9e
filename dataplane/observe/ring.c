/* Each record follows a word that holds its length. One that would wrap runs on past the end
 * instead, into room kept for that, and the bytes at the start that it stands for go unused. */
#include "dataplane/observe/ring.h"

#include <stdlib.h>

#include "dataplane/base/counters.h"
#include "validator/base/util.h"

static size_t footprint(size_t size)
{
    return sizeof(uint64_t) + roundup(size, sizeof(uint64_t));
}

static uint64_t *word_at(const struct ring *ring, uint64_t position)
{
    return (uint64_t *)(ring->data + (position & (ring->size - 1)));
}

bool ring_init(struct ring *ring, size_t size, size_t largest)
{
    ring->size = size;
    ring->data = malloc(size + footprint(largest));
    return ring->data != NULL;
}

void ring_free(struct ring *ring)
{
    free(ring->data);
}

void *ring_reserve(struct ring *ring, size_t size)
{
    uint64_t written = ring->written;
    if (written - ring->read + footprint(size) > ring->size) {
        count(&ring->refused);
        return NULL;
    }
    uint64_t *length = word_at(ring, written);
    *length = footprint(size);
    return length + 1;
}

static void step(const struct ring *ring, _Atomic uint64_t *position)
{
    uint64_t at = *position;
    atomic_store_explicit(position, at + *word_at(ring, at), memory_order_release);
}

void ring_commit(struct ring *ring)
{
    step(ring, &ring->written);
}

const void *ring_peek(const struct ring *ring)
{
    uint64_t read = ring->read;
    return read == ring->written ? NULL : word_at(ring, read) + 1;
}

void ring_pop(struct ring *ring)
{
    step(ring, &ring->read);
}
