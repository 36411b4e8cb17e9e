#include "dataplane/http/octets.h"

#include <stdlib.h>

#include "validator/base/util.h"

enum {
    MIN_CAPACITY = 256
};

void octets_free(struct octets *octets)
{
    free(octets->data);
    *octets = (struct octets){0};
}

void octets_clear(struct octets *octets, size_t next_size)
{
    if (octets->capacity > MAX(2 * next_size, MIN_CAPACITY))
        octets_free(octets);
    octets->start = octets->end = 0;
}

static bool make_room(struct octets *octets, size_t room)
{
    size_t held = octets_size(octets);
    if (octets->data && octets->start > 0) {
        memmove(octets->data, octets->data + octets->start, held);
        octets->start = 0;
        octets->end = (uint32_t)held;
    }
    if (octets->data && held + room <= octets->capacity)
        return true;
    size_t capacity = MAX(MAX(held + room, 2 * (size_t)octets->capacity), MIN_CAPACITY);
    uint8_t *data = realloc(octets->data, capacity);
    if (!data)
        return false;
    octets->data = data;
    octets->capacity = (uint32_t)capacity;
    return true;
}

uint8_t *octets_extend(struct octets *octets, size_t size)
{
    if ((!octets->data || size > octets->capacity - octets->end) && !make_room(octets, size))
        return NULL;
    octets->end += (uint32_t)size;
    return octets->data + octets->end - size;
}

bool octets_append(struct octets *octets, struct bytes bytes)
{
    if (bytes.size == 0)
        return true;
    uint8_t *at = octets_extend(octets, bytes.size);
    if (at)
        memcpy(at, bytes.data, bytes.size);
    return at != NULL;
}
