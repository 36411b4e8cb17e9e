/* Bytes that grow at their end. A large region has a mapping of its own, so it grows without being
 * copied, gets huge pages, and goes back to the system when freed. One thread at a time. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed, it is empty. */
struct region {
    uint8_t *bytes;
    size_t size, room;
};

/* An empty region becomes `size` zeros that start a cache line. */
bool region_init_zeros(struct region *region, size_t size);
/* Makes room for `size` bytes in all. They may move. */
bool region_reserve(struct region *region, size_t size);

/* Adds `size` bytes for the caller to fill. NULL if memory is short. */
static inline uint8_t *region_append(struct region *region, size_t size)
{
    if (region->size + size > region->room && !region_reserve(region, region->size + size))
        return NULL;
    region->size += size;
    return region->bytes + region->size - size;
}

/* Appends all of `from`. */
bool region_copy(struct region *to, const struct region *from);
/* Gives back the pages past its end. */
void region_trim(struct region *region);
void region_free(struct region *region);
