#include "tests/fuzz/engine/machine.h"

#include <time.h>

#include "dataplane/base/loop.h"
#include "tests/fuzz/engine/wrap.h"

enum {
    BOOT_TIME = 1800000000,
};

struct machine machine;

uint32_t machine_wall_clock(void)
{
    return (uint32_t)(BOOT_TIME + machine.now / SECOND);
}

REPLACE(time_t, time, time_t *out)
{
    if (out)
        *out = machine_wall_clock();
    return machine_wall_clock();
}

REPLACE(int, clock_gettime, clockid_t clock, struct timespec *out)
{
    if (clock != CLOCK_BOOTTIME)
        return REAL(clock_gettime)(clock, out);
    *out = (struct timespec){(time_t)(machine.now / SECOND), (long)(machine.now % SECOND * 1000)};
    return 0;
}

/* Knuth's MMIX generator. Only its high bits are any good. */
static uint16_t next_random(void)
{
    machine.random_state = machine.random_state * 6364136223846793005U + 1442695040888963407U;
    return (uint16_t)(machine.random_state >> 48);
}

REPLACE(uint16_t, random_u16, void)
{
    return next_random();
}

REPLACE(void, random_fill, void *out, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)out)[i] = (uint8_t)next_random();
}
