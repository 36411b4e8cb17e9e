/* Which worker is fetching what, so that one fetch serves all. A worker that finds a claim sets its
 * task aside, and is rung when the claim is released; the result is then in the caches, if it may
 * be cached. Claims only save work: where two keys share a slot, both are fetched. Any worker,
 * under its own number; nothing here blocks or allocates. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct claims;

/* One that is held or awaited. Zeroed, it is neither. */
struct claim {
    struct claim_slot *slot;
    uint64_t word;
    uint32_t releases; /* of the slot, before this claim ends */
};

/* NULL if memory or descriptors are short. */
struct claims *claims_new(unsigned workers);
void claims_free(struct claims *claims);

/* Readable once a claim that the worker awaits may have been released. It stays ours to close. */
int claims_doorbell(const struct claims *claims, unsigned worker);
/* Call this before looking at the awaited claims. */
void claims_reset_doorbell(struct claims *claims, unsigned worker);
/* In each turn. Nobody waits for a worker that has stopped calling this. */
void claims_note_turn(struct claims *claims, unsigned worker, uint64_t now);

/* True if this worker is to fetch it, and must then release `claim`. False if another does, and
 * `claim` is now awaited. */
bool claims_take(struct claims *claims, unsigned worker, uint64_t hash, uint64_t now,
                 struct claim *claim);
void claims_release(struct claims *claims, struct claim *claim);
/* For one that is held, or zeroed. */
bool claim_has_waiters(struct claim claim);
/* Whether it is still worth waiting for. If so, the doorbell will ring again. */
bool claims_await(struct claims *claims, unsigned worker, uint64_t now, struct claim claim);
