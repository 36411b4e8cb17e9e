/* Unpredictable numbers from the kernel, fetched in bulk. Any thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void random_fill(void *out, size_t size);
uint16_t random_u16(void);
