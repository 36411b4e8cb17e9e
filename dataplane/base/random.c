#include "dataplane/base/random.h"

#include <stdlib.h>

#include "validator/base/util.h"

void random_fill(void *out, size_t size)
{
    arc4random_buf(out, size); /* glibc's is getrandom(2), and cannot fail */
}

uint16_t random_u16(void)
{
    static _Thread_local uint16_t pool[256];
    static _Thread_local size_t left;
    if (left == 0) {
        random_fill(pool, sizeof pool);
        left = COUNT_OF(pool);
    }
    return pool[--left];
}
