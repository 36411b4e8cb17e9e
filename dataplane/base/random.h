/* Unpredictable numbers from the kernel, fetched in bulk. Any thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void random_fill(void *out, size_t size);
uint16_t random_u16(void);

/* For an order that only has to vary: the top half of a linear congruential generator (Knuth's
 * MMIX), scaled. `state` is the caller's own, and may start as anything. */
static inline size_t random_draw_below(uint64_t *state, size_t limit)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (size_t)((*state >> 32) * limit >> 32);
}
