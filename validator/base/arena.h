/* A bump allocator: all that one validation holds is freed at once.
 * An arena and its quota belong to one thread. */
#pragma once

#include <stddef.h>

enum {
    ARENA_UNMETERED = 32 << 10, /* what an arena may hold without drawing on the quota */
    ARENA_MAX = 4 << 20,
};

struct arena {
    struct arena_chunk *chunks;
    char *next;
    size_t left, held;
    /* Bytes left to all the arenas that share it, or NULL. Since small arenas do not draw on it,
     * a flood of huge responses cannot starve ordinary ones. */
    size_t *quota;
};

/* Zeroed memory, or NULL past a bound. */
void *arena_alloc(struct arena *arena, size_t size);
void *arena_copy(struct arena *arena, const void *bytes, size_t size);
void arena_free(struct arena *arena);
