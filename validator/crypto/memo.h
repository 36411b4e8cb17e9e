/* Remembers signatures that verified, since the SOA and NSEC records of negative answers come again
 * and again. Only the mathematics is remembered: validity times are the caller's. One thread. */
#pragma once

#include "validator/crypto/base/job.h"

enum {
    MEMO_SETS = 2048,
    MEMO_WAYS = 4,
    MEMO_KEYS = 256,
    MEMO_SHORT_KEY = 96, /* no dearer to hash than to look up */
    MEMO_LONG_KEY = 528, /* RSA-4096 */
};

/* SHA-256 of all that a verdict depends on. */
struct fingerprint {
    uint8_t bytes[32];
};

/* Starts as zeros, which nobody can make a fingerprint of. */
struct memo {
    struct fingerprint sets[MEMO_SETS][MEMO_WAYS]; /* each with its most recent first */
    /* A long key stands in a fingerprint as its own SHA-256, which is kept for the next job. */
    struct hashed_key {
        struct fingerprint hash;
        size_t size;
        uint8_t material[MEMO_LONG_KEY];
    } keys[MEMO_KEYS];
};

struct fingerprint fingerprint_of(struct memo *memo, const struct verify_job *job);
bool memo_recalls(struct memo *memo, const struct fingerprint *fingerprint);
void memo_add(struct memo *memo, const struct fingerprint *fingerprint);

static inline bool fingerprint_equal(const struct fingerprint *a, const struct fingerprint *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}
