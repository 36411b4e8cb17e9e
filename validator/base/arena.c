#include "validator/base/arena.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "validator/base/util.h"

enum {
    CHUNK_SIZE = 4096,
    ALIGNMENT = 8,
};

struct arena_chunk {
    struct arena_chunk *next;
};

static size_t metered(size_t held)
{
    return held > ARENA_UNMETERED ? held - ARENA_UNMETERED : 0;
}

static bool grow(struct arena *arena, size_t size)
{
    size_t total = MAX(size + sizeof(struct arena_chunk), (size_t)CHUNK_SIZE);
    size_t charge = metered(arena->held + total) - metered(arena->held);
    if (arena->held + total > ARENA_MAX || (arena->quota && charge > *arena->quota))
        return false;
    struct arena_chunk *chunk = malloc(total);
    if (!chunk)
        return false;
    if (arena->quota)
        *arena->quota -= charge;
    chunk->next = arena->chunks;
    arena->chunks = chunk;
    arena->held += total;
    arena->next = (char *)(chunk + 1);
    arena->left = total - sizeof *chunk;
    return true;
}

static void *take(struct arena *arena, size_t size)
{
    size = roundup(MAX(size, (size_t)1), ALIGNMENT);
    if (size > arena->left && !grow(arena, size))
        return NULL;
    void *memory = arena->next;
    arena->next += size;
    arena->left -= size;
    return memory;
}

void *arena_alloc(struct arena *arena, size_t size)
{
    void *memory = take(arena, size);
    return memory ? memset(memory, 0, size) : NULL;
}

void *arena_copy(struct arena *arena, const void *bytes, size_t size)
{
    void *memory = take(arena, size);
    return memory ? memcpy(memory, bytes, size) : NULL;
}

void arena_free(struct arena *arena)
{
    if (arena->quota)
        *arena->quota += metered(arena->held);
    while (arena->chunks) {
        struct arena_chunk *chunk = arena->chunks;
        arena->chunks = chunk->next;
        free(chunk);
    }
    *arena = (struct arena){.quota = arena->quota};
}
