#include "dataplane/rules/region.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "validator/base/util.h"

enum {
    LINE_SIZE = 64,
    MAPPED_MIN = 64 << 10, /* with less room, it is on the heap */
    HUGE_PAGE = 2 << 20,
};

static size_t whole_pages(size_t size)
{
    size_t page = (size_t)getpagesize();
    return roundup(size, page);
}

/* At the start of a huge page, since those survive a move only between such places. */
static uint8_t *map_aligned(size_t size)
{
    uint8_t *wide =
        mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (wide == MAP_FAILED)
        return NULL;
    size_t before = -(uintptr_t)wide % HUGE_PAGE;
    if (before > 0)
        munmap(wide, before);
    munmap(wide + before + size, HUGE_PAGE - before);
    madvise(wide + before, size, MADV_HUGEPAGE);
    return wide + before;
}

static bool move_to(struct region *region, size_t room)
{
    bool is_mapped = room >= MAPPED_MIN;
    room = is_mapped ? whole_pages(room) : roundup(room, LINE_SIZE);
    uint8_t *bytes = is_mapped ? map_aligned(room) : aligned_alloc(LINE_SIZE, room);
    if (!bytes)
        return false;
    if (region->room < MAPPED_MIN) {
        if (region->size > 0)
            memcpy(bytes, region->bytes, region->size);
        free(region->bytes);
    } else if (mremap(region->bytes, region->room, room, MREMAP_MAYMOVE | MREMAP_FIXED, bytes) ==
               MAP_FAILED) {
        /* The kernel may have unmapped `bytes`, and another thread may own it by now. If it has
         * not, only untouched addresses are lost. */
        return false;
    }
    region->bytes = bytes;
    region->room = room;
    return true;
}

bool region_init_zeros(struct region *region, size_t size)
{
    if (!move_to(region, size))
        return false;
    if (size < MAPPED_MIN)
        memset(region->bytes, 0, size);
    region->size = size;
    return true;
}

bool region_reserve(struct region *region, size_t size)
{
    size_t room = MAX(region->room, (size_t)LINE_SIZE);
    while (room < size)
        room *= 2;
    return room == region->room || move_to(region, room);
}

bool region_copy(struct region *to, const struct region *from)
{
    if (from->size == 0)
        return true;
    uint8_t *bytes = region_append(to, from->size);
    if (bytes)
        memcpy(bytes, from->bytes, from->size);
    return bytes;
}

void region_trim(struct region *region)
{
    size_t room = whole_pages(MAX(region->size, (size_t)MAPPED_MIN));
    if (region->room > room && munmap(region->bytes + room, region->room - room) == 0)
        region->room = room;
}

void region_free(struct region *region)
{
    if (region->room >= MAPPED_MIN)
        munmap(region->bytes, region->room);
    else
        free(region->bytes);
    *region = (struct region){0};
}
