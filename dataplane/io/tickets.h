/* The process's own session ticket keys: random, and replaced in turn, so that a key that leaks
 * opens only the last hours' tickets. The control thread writes; any thread reads, with no lock. */
#pragma once

#include <stdatomic.h>

#include "dataplane/settings/encrypted.h"

enum {
    TICKET_RING_SIZE = 8,
    /* Seconds. */
    TICKET_ROTATION = 3600,
    TICKET_LIFETIME = (TICKET_RING_SIZE - 2) * TICKET_ROTATION,
};

struct ticket_ring {
    struct ticket_key keys[TICKET_RING_SIZE];
    _Atomic unsigned newest;
    uint64_t rotated; /* seconds */
};

/* `now` is in seconds, on any steady clock. */
void ticket_ring_init(struct ticket_ring *ring, uint64_t now);
/* Makes a new key if one is due. */
void ticket_ring_tick(struct ticket_ring *ring, uint64_t now);

/* For both, the ring counts only if the fleet shares no key. */
const struct ticket_key *ticket_key_newest(const struct ticket_key_list *shared,
                                           const struct ticket_ring *ring);
/* NULL if it is not known, or no longer. */
const struct ticket_key *ticket_key_named(const struct ticket_key_list *shared,
                                          const struct ticket_ring *ring, const uint8_t name[16]);
