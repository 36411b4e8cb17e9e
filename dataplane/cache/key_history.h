/* What the caches rest on at each trust anchor: the keys that have signed the zone's data, and the
 * DNSKEY sets in which they came. When a key stops being trusted, this tells whether the keys that
 * stay vouch for all of that, so that the zone need not be flushed. The latest set alone would not:
 * an answer outlives the keys that it was validated with.
 *
 * Workers hand in their notes without a lock, and the control plane does the rest. Times are
 * seconds on the loop's clock. */
#pragma once

#include "dataplane/cache/caches.h"
#include "validator/validation.h"

enum {
    RECENT_SIGNERS = 16,
};

/* A worker's own, so that it notes each key once an hour. Zero it after a flush. */
struct recent_signers {
    struct recent_signer {
        uint64_t hash;
        uint32_t until;
    } items[RECENT_SIGNERS];
};

struct key_history *key_history_new(void);
void key_history_free(struct key_history *history);

/* Any thread. For each signature check that is done. */
void key_history_note_job(const struct caches *caches, struct recent_signers *recent,
                          const struct trust_policy *policy, const struct verify_job *job,
                          uint32_t now);
/* Any thread. A response with an anchored zone's DNSKEY set, which replaces the last with the same
 * `keys`. It will be judged as at `validation_time`. */
void key_history_note_set(struct key_history *history, struct name zone, struct bytes keys,
                          struct bytes response, uint32_t validation_time, uint32_t now);
/* Any thread. The caches have taken in something of unknown origin. */
void key_history_note_gap(struct key_history *history, uint32_t now);

/* Takes in the notes. Call it often, since few can wait. */
void key_history_collect(struct key_history *history);
/* All at or below this name is about to be flushed. */
void key_history_forget(struct key_history *history, struct name zone);

/* Whether nothing that is cached, stale answers included, rests on a key of `old` that `policy` no
 * longer has at that name. */
bool key_history_stands(struct key_history *history, const struct anchor *old,
                        const struct trust_policy *policy, uint32_t serve_stale, uint32_t now);
/* Whether `new` has every key of `old`, perhaps as a DNSKEY in place of its DS. */
bool anchor_keeps_keys(const struct anchor *old, const struct anchor *new);
