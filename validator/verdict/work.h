/* The bounds on what one client query may cost, and the account of what it has. A hostile zone
 * can ask for unbounded work (KeyTrap, CVE-2023-50387; NSEC3 enclosers, CVE-2023-50868). */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    /* Per client query, over all its retries and the links fetched for it. Good signatures have
     * the wider bound: a dozen aliases across cold zones need about sixty. A check counts more
     * than once if its algorithm is slow. */
    MAX_VERIFICATIONS = 128,
    MAX_FAILED_VERIFICATIONS = 16,
    MAX_NSEC3_COST = 600, /* one a hash, and one more for every 32 SHA-1 blocks in it */
    MAX_LINKS = 64,
    MAX_ALIASES = 16,
    /* All but the arithmetic of signature checks: fetching, parsing, searching, hashing. The unit
     * is about what it takes to step over one label of a name. */
    MAX_EFFORT = 600000,

    MAX_TRIES_PER_RRSET = 8,
    MAX_SIGNATURES_PER_RRSET = 64, /* looked at, verified or not */
    MAX_SIGNERS = 16,              /* names of one zone, given by its DS2 records */
    MAX_DS_PER_ZONE = 32,          /* for each of them */
    MAX_DS_MISMATCHES = 4,
    MAX_PROOF_RECORDS = 8,     /* and one more for each alias, which may come from a wildcard */
    MAX_NSEC3_ITERATIONS = 50, /* above this a zone is insecure, RFC 9276 3.2 */
};

enum effort {
    EFFORT_FETCH = 3000,
    EFFORT_LOOKUP = 30, /* in a cache */
    EFFORT_RECORD = 8,  /* looking at one, besides its names */
    EFFORT_HASH_BLOCK = 20,
};

struct work {
    unsigned verifications, failed_verifications, nsec3_cost, links;
    size_t effort;
    bool halved; /* a link needs less, and gets half of the verifications and the effort */
};

static inline unsigned work_max_verifications(const struct work *work)
{
    return MAX_VERIFICATIONS >> work->halved;
}

static inline bool work_is_spent(const struct work *work)
{
    return work->effort > (size_t)MAX_EFFORT >> work->halved;
}

/* Whether the budget still holds after this. Every loop whose length a response decides pays here,
 * and whoever would start more work asks first. */
static inline bool work_spend(struct work *work, size_t effort)
{
    work->effort += effort;
    return !work_is_spent(work);
}

/* Copying bytes and hashing them. */
static inline size_t effort_of_bytes(size_t size)
{
    return size / 2;
}
