/* A queue of octets that starts small, since a connection may hold one for each of its streams.
 * One thread per queue. */
#pragma once

#include "validator/wire/records.h"

struct octets {
    uint8_t *data;
    uint32_t start, end, capacity;
};

void octets_free(struct octets *octets);
/* Empties it, and keeps its memory only if that is not much more than `next_size`. */
void octets_clear(struct octets *octets, size_t next_size);
/* Adds `size` octets for the caller to fill. NULL if memory is short. */
uint8_t *octets_extend(struct octets *octets, size_t size);
bool octets_append(struct octets *octets, struct bytes bytes);

static inline size_t octets_size(const struct octets *octets)
{
    return octets->end - octets->start;
}

static inline struct bytes octets_view(const struct octets *octets)
{
    if (!octets->data)
        return (struct bytes){(const uint8_t *)"", 0};
    return (struct bytes){octets->data + octets->start, octets_size(octets)};
}
