/* The bounds on what one client query may cost, and the account of what it has. A hostile zone
 * can ask for unbounded work (KeyTrap, CVE-2023-50387; NSEC3 enclosers, CVE-2023-50868). */
#pragma once

enum {
    /* Per client query, over all its retries and the links fetched for it. Good signatures have
     * the wider bound: a dozen aliases across cold zones need about sixty. */
    MAX_VERIFICATIONS = 128,
    MAX_FAILED_VERIFICATIONS = 16,
    MAX_NSEC3_COST = 600, /* one a hash, and one more for every 32 SHA-1 blocks in it */
    MAX_LINKS = 64,
    MAX_ALIASES = 16,

    MAX_TRIES_PER_RRSET = 8,
    MAX_SIGNATURES_PER_RRSET = 64, /* looked at, verified or not */
    MAX_SIGNERS = 16,              /* names of one zone, given by its DS2 records */
    MAX_DS_PER_ZONE = 32,          /* for each of them */
    MAX_DS_MISMATCHES = 4,
    MAX_PROOF_RECORDS = 8,     /* and one more for each alias, which may come from a wildcard */
    MAX_NSEC3_ITERATIONS = 50, /* above this a zone is insecure, RFC 9276 3.2 */
};

struct work {
    unsigned verifications, failed_verifications, nsec3_cost, links;
};
