/* The clocks, random numbers and hash that the engine gets in place of the real ones. One thread.
 */
#pragma once

#include <stdint.h>

struct machine {
    uint64_t now; /* microseconds since boot */
    uint64_t random_state;
    uint64_t hash_mask; /* the bits of the caches' hash that are kept */
};

extern struct machine machine;

uint32_t machine_wall_clock(void);
