/* Digests of all that cached verdicts depend on. They are stored in snapshots, so they depend on
 * neither the order of the configuration nor the numbers of this program. Any thread. */
#pragma once

#include "dataplane/settings/settings.h"

enum {
    FINGERPRINT_SIZE = 32,
};

struct fingerprint {
    uint8_t anchors[FINGERPRINT_SIZE]; /* of every kind */
    uint8_t rules[FINGERPRINT_SIZE];
    /* Not stored: `anchors` as it was with the first release's default local zones. */
    uint8_t first_anchors[FINGERPRINT_SIZE];
};

/* False if memory is short. */
bool fingerprint_settings(const struct settings *settings, struct fingerprint *fingerprint);
/* NULL if what was cached under `saved` holds under `in_force`; otherwise what differs, in the
 * plural. */
const char *fingerprint_difference(const struct fingerprint *saved,
                                   const struct fingerprint *in_force);
