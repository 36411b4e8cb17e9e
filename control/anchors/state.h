/* The anchor set as JSON, which docs/anchors.md describes. Control plane only. */
#pragma once

#include <jansson.h>

#include "control/anchors/anchor_set.h"

enum {
    ANCHOR_STATE_VERSION = 1,
    ANCHOR_STATE_MAX_SIZE = 16 << 20,
};

enum state_verdict {
    STATE_SOUND,
    STATE_DAMAGED,
    STATE_NEWER,
};

/* To be freed; NULL if memory is short. What the configuration alone gives is left out. */
char *state_encode(const struct anchor_set *set);
/* `set` is empty, and stays so unless the state is sound; otherwise `error` has the cause.
 */
enum state_verdict state_decode(struct anchor_set *set, const char *text, size_t size,
                                struct error *error);
/* Sets the checksum of a whole state. False if memory is short. */
bool state_seal(json_t *state);
