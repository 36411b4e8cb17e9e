/* Bytes pass through stages on their way to becoming lines. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    STAGE_PIECE = 64 << 10, /* the most that a stage hands on at once */
};

/* False, with the reader's error set, ends the reading. */
struct next_stage {
    bool (*feed)(void *context, const char *bytes, size_t size);
    void *context;
};
