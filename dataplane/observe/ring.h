/* A bounded queue of records of any size, from one writing thread to one reading thread. Neither
 * ever waits. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct ring {
    uint8_t *data;
    size_t size;
    _Atomic uint64_t written, refused; /* bytes; and records for which there was no room */
    uint8_t apart[64];                 /* so that the two threads write different cache lines */
    _Atomic uint64_t read;
};

/* `ring` is zeroed, `size` is a power of two, and no record will be longer than `largest`. */
bool ring_init(struct ring *ring, size_t size, size_t largest);
void ring_free(struct ring *ring);

/* The writer's. Room for a record, aligned for any integer, or NULL. */
void *ring_reserve(struct ring *ring, size_t size);
void ring_commit(struct ring *ring);

/* The reader's. The oldest record, which stays until it is popped, or NULL. */
const void *ring_peek(const struct ring *ring);
void ring_pop(struct ring *ring);
