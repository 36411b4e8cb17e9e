/* A cache of numbered items that can tell when they are damaged. */
#pragma once

#include "dataplane/cache/typed.h"

enum {
    THREADS = 16,
    NOW = 1000, /* items live for ten seconds from then */
};

extern struct cache *cache;
extern struct reclaimer *reclaimer;
extern struct reader *self;

void open_cache(size_t capacity);
void close_cache(void);
void put(struct reader *reader, uint32_t number, uint16_t type, uint32_t words);
const uint32_t *get(uint32_t number, uint16_t type, uint32_t now);
size_t remove_name(struct reader *reader, uint32_t number);

/* Opens a small cache, in which many threads then read, write, remove and evict. Returns what went
 * wrong, or NULL. */
const char *stress_cache(void);
