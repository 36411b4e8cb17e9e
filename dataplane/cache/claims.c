#include "dataplane/cache/claims.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "dataplane/base/loop.h"
#include "validator/base/util.h"

#define STALLED (750 * MILLISECOND) /* even an idle worker turns four times a second */

enum {
    MAX_HOLDERS = 128,
    SLOTS_PER_WORKER = 8192, /* twice the default of --max-pending */
};

/* A waiter sets its bit and then reads the word; the holder clears the word and then takes the
 * bits. All four are sequentially consistent, so the waiter sees the release, or the holder the
 * waiter. */
struct claim_slot {
    _Alignas(32) _Atomic uint64_t word; /* the key's hash, with the holder in its low bits; or 0 */
    _Atomic uint64_t waiters[MAX_HOLDERS / 64];
    _Atomic uint32_t releases; /* tells a claim from the next with the same word */
};

struct holder {
    _Alignas(64) _Atomic uint64_t last_turn;
    _Atomic bool rung;
    int doorbell;
};

struct claims {
    struct claim_slot *slots;
    size_t slot_count;
    unsigned worker_count;
    struct holder holders[MAX_HOLDERS];
};

struct claims *claims_new(unsigned workers)
{
    struct claims *claims =
        workers <= MAX_HOLDERS ? aligned_alloc(_Alignof(struct claims), sizeof *claims) : NULL;
    if (!claims)
        return NULL;
    memset(claims, 0, sizeof *claims);
    claims->slot_count = (size_t)workers * SLOTS_PER_WORKER;
    size_t size = claims->slot_count * sizeof *claims->slots;
    claims->slots = aligned_alloc(_Alignof(struct claim_slot), size);
    bool ready = claims->slots && memset(claims->slots, 0, size);
    while (ready && claims->worker_count < workers) {
        int doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
        ready = doorbell >= 0;
        if (ready)
            claims->holders[claims->worker_count++].doorbell = doorbell;
    }
    if (ready)
        return claims;
    claims_free(claims);
    return NULL;
}

void claims_free(struct claims *claims)
{
    if (!claims)
        return;
    for (unsigned i = 0; i < claims->worker_count; i++)
        close(claims->holders[i].doorbell);
    free(claims->slots);
    free(claims);
}

int claims_doorbell(const struct claims *claims, unsigned worker)
{
    return claims->holders[worker].doorbell;
}

void claims_reset_doorbell(struct claims *claims, unsigned worker)
{
    eventfd_read(claims->holders[worker].doorbell, &(eventfd_t){0});
    claims->holders[worker].rung = false;
}

void claims_note_turn(struct claims *claims, unsigned worker, uint64_t now)
{
    _Atomic uint64_t *last_turn = &claims->holders[worker].last_turn;
    if (now - atomic_load_explicit(last_turn, memory_order_relaxed) > 10 * MILLISECOND)
        atomic_store_explicit(last_turn, now, memory_order_relaxed);
}

static bool claim_stands(struct claim claim)
{
    return claim.slot->word == claim.word && claim.slot->releases == claim.releases;
}

bool claim_has_waiters(struct claim claim)
{
    for (size_t i = 0; claim.slot && i < COUNT_OF(claim.slot->waiters); i++)
        if (claim.slot->waiters[i])
            return true;
    return false;
}

bool claims_await(struct claims *claims, unsigned worker, uint64_t now, struct claim claim)
{
    const struct holder *holder = &claims->holders[claim.word % MAX_HOLDERS];
    _Atomic uint64_t *waiters = &claim.slot->waiters[worker / 64];
    uint64_t bit = UINT64_C(1) << worker % 64;
    if (!claim_stands(claim) ||
        atomic_load_explicit(&holder->last_turn, memory_order_relaxed) + STALLED < now)
        return false;
    if (!(*waiters & bit))
        *waiters |= bit;
    return claim_stands(claim);
}

bool claims_take(struct claims *claims, unsigned worker, uint64_t hash, uint64_t now,
                 struct claim *claim)
{
    uint64_t key = (hash | UINT64_C(1) << 63) / MAX_HOLDERS * MAX_HOLDERS;
    struct claim_slot *slot = &claims->slots[hash % claims->slot_count];
    uint64_t found = 0;
    uint32_t releases = slot->releases;
    if (atomic_compare_exchange_strong(&slot->word, &found, key + worker)) {
        *claim = (struct claim){slot, key + worker};
        return true;
    }
    *claim = (struct claim){slot, found, releases};
    if (found - key < MAX_HOLDERS && found != key + worker &&
        claims_await(claims, worker, now, *claim))
        return false;
    *claim = (struct claim){0};
    return true;
}

void claims_release(struct claims *claims, struct claim *claim)
{
    struct claim_slot *slot = claim->slot;
    *claim = (struct claim){0};
    if (!slot)
        return;
    slot->releases++;
    slot->word = 0;
    for (size_t i = 0; i < COUNT_OF(slot->waiters); i++) {
        for (uint64_t bits = slot->waiters[i] ? atomic_exchange(&slot->waiters[i], 0) : 0; bits;
             bits &= bits - 1) {
            struct holder *waiter = &claims->holders[64 * i + (size_t)__builtin_ctzll(bits)];
            if (!atomic_exchange(&waiter->rung, true))
                eventfd_write(waiter->doorbell, 1);
        }
    }
}
