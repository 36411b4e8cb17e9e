/* Verdicts. One table gives each reason its security state, Extended DNS Error and sentence.
 * Any thread. */
#pragma once

#include "validator/wire/name.h"
#include "validator/wire/records.h"

/* RFC 4035 4.3, from strongest to weakest. */
enum security {
    SECURITY_UNCHECKED,
    SECURITY_SECURE,
    SECURITY_INSECURE,
    SECURITY_INDETERMINATE, /* the records needed to decide could not be had */
    SECURITY_BOGUS,
};

/* RFC 8914 4, RFC 9276 6, RFC 9824 3.5. */
enum ede {
    EDE_NONE = -1,
    EDE_OTHER = 0,
    EDE_UNSUPPORTED_ALGORITHM = 1,
    EDE_UNSUPPORTED_DIGEST = 2,
    EDE_STALE = 3,
    EDE_FORGED = 4,
    EDE_BOGUS = 6,
    EDE_SIGNATURE_EXPIRED = 7,
    EDE_SIGNATURE_NOT_YET_VALID = 8,
    EDE_DNSKEY_MISSING = 9,
    EDE_RRSIGS_MISSING = 10,
    EDE_NO_ZONE_KEY_BIT = 11,
    EDE_NSEC_MISSING = 12,
    EDE_BLOCKED = 15,
    EDE_CENSORED = 16,
    EDE_FILTERED = 17,
    EDE_PROHIBITED = 18,
    EDE_STALE_NXDOMAIN = 19,
    EDE_NOT_SUPPORTED = 21,
    EDE_NO_REACHABLE_AUTHORITY = 22,
    EDE_NETWORK_ERROR = 23,
    EDE_NSEC3_ITERATIONS = 27,
    EDE_INVALID_QUERY_TYPE = 30,
};

// clang-format off
#define REASONS(X) \
    X(NONE,                  UNCHECKED,     NONE,                    "not checked") \
    X(SECURE,                SECURE,        NONE,                    "validated") \
    X(NO_ANCHOR,             INSECURE,      NONE,                    "under no trust anchor") \
    X(CONFIGURED_INSECURE,   INSECURE,      NONE,                    "validation is turned off") \
    X(UNSIGNED_DELEGATION,   INSECURE,      NONE,                    "delegation has no DS") \
    X(OPT_OUT,               INSECURE,      NONE,                    "in an NSEC3 opt-out span") \
    X(NOT_SIGNABLE,          INSECURE,      NONE,                    "such an answer cannot be signed") \
    X(UNSUPPORTED_ALGORITHM, INSECURE,      UNSUPPORTED_ALGORITHM,   "no supported key algorithm") \
    X(UNSUPPORTED_DIGEST,    INSECURE,      UNSUPPORTED_DIGEST,      "no supported DS digest") \
    X(NSEC3_ITERATIONS,      INSECURE,      NSEC3_ITERATIONS,        "too many NSEC3 iterations") \
    X(STALE,                 INSECURE,      STALE,                   "stale, and its signatures have expired") \
    X(BLOCKED,               INSECURE,      BLOCKED,                 "blocked by the resolver") \
    X(CENSORED,              INSECURE,      CENSORED,                "censored by the resolver") \
    X(FILTERED,              INSECURE,      FILTERED,                "filtered by the resolver") \
    X(FARM_SILENT,           INDETERMINATE, NO_REACHABLE_AUTHORITY,  "no resolver answered in time") \
    X(FARM_FAILED,           INDETERMINATE, NO_REACHABLE_AUTHORITY,  "the resolvers could not resolve it") \
    X(FARM_BLOCKS,           INDETERMINATE, NO_REACHABLE_AUTHORITY,  "the resolvers block it") \
    X(FARM_UNREACHABLE,      INDETERMINATE, NETWORK_ERROR,           "the resolvers cannot be reached") \
    X(MALFORMED,             INDETERMINATE, NETWORK_ERROR,           "malformed response") \
    X(REFERRAL,              INDETERMINATE, NO_REACHABLE_AUTHORITY,  "the resolver does not recurse") \
    X(ALIAS_LOOP,            INDETERMINATE, OTHER,                   "aliases loop or are too many") \
    X(TOO_LARGE,             INDETERMINATE, OTHER,                   "response too large to handle") \
    X(OVERLOADED,            INDETERMINATE, OTHER,                   "too many queries in progress") \
    X(SENTINEL,              INDETERMINATE, OTHER,                   "root key sentinel") \
    X(RRSIGS_MISSING,        BOGUS,         RRSIGS_MISSING,          "no signature by the zone") \
    X(SIGNATURE_INVALID,     BOGUS,         BOGUS,                   "signature does not verify") \
    X(SIGNATURE_EXPIRED,     BOGUS,         SIGNATURE_EXPIRED,       "signature has expired") \
    X(SIGNATURE_PREMATURE,   BOGUS,         SIGNATURE_NOT_YET_VALID, "signature is not yet valid") \
    X(SIGNATURE_LABELS,      BOGUS,         BOGUS,                   "signature has an impossible label count") \
    X(SIGNING_KEY_MISSING,   BOGUS,         DNSKEY_MISSING,          "signed by a key that is not trusted") \
    X(SIGNER_NOT_A_ZONE,     BOGUS,         BOGUS,                   "the signer is not the owner's zone") \
    X(DNSKEY_MISSING,        BOGUS,         DNSKEY_MISSING,          "no DNSKEY matches the DS or trust anchor") \
    X(ZONE_GONE,             BOGUS,         DNSKEY_MISSING,          "the zone does not exist") \
    X(NOT_A_ZONE_KEY,        BOGUS,         NO_ZONE_KEY_BIT,         "the DS points at a key without the zone bit") \
    X(DS_FROM_CHILD,         BOGUS,         NSEC_MISSING,            "DS question answered from the child's side") \
    X(DENIAL_MISSING,        BOGUS,         NSEC_MISSING,            "no proof of non-existence") \
    X(DENIAL_CONTRADICTED,   BOGUS,         BOGUS,                   "the signed records contradict the denial") \
    X(WILDCARD_UNPROVEN,     BOGUS,         NSEC_MISSING,            "no proof that the wildcard applies") \
    X(DNAME_MISMATCH,        BOGUS,         BOGUS,                   "CNAME does not follow from the DNAME") \
    X(OVER_BUDGET,           BOGUS,         BOGUS,                   "too much work to validate") \
    X(DS2_MISSING,           BOGUS,         BOGUS,                   "the parent's DS2 is withheld or malformed") \
    X(SIGNED_NAME_TOO_LONG,  BOGUS,         BOGUS,                   "the name is too long under the zone's signer name")
// clang-format on

enum reason {
#define X(id, security, ede, sentence) REASON_##id,
    REASONS(X)
#undef X
};

struct reason_info {
    enum security security;
    enum ede ede;
    const char *sentence;
};

extern const struct reason_info reason_table[];

static inline enum security reason_security(enum reason reason)
{
    return reason_table[reason].security;
}

/* Whether a client without CD gets SERVFAIL. */
static inline bool reason_is_failure(enum reason reason)
{
    return reason_security(reason) >= SECURITY_INDETERMINATE;
}

static inline bool reason_is_block(enum reason reason)
{
    return reason >= REASON_BLOCKED && reason <= REASON_FILTERED;
}

/* A reason, and where it arose. The zero verdict means "not decided yet". */
struct verdict {
    enum reason reason;
    bool inherited; /* from the chain of trust, so no fault of the response in hand */
    bool has_key;
    uint16_t key_tag;
    struct name zone;
};

static inline struct verdict verdict_at(enum reason reason, struct name zone)
{
    return (struct verdict){.reason = reason, .zone = zone};
}

enum {
    REASON_NAME_SIZE = 32,
    VERDICT_TEXT_SIZE = 200,
};

/* As in "signature_expired". Snapshots store these. */
const char *reason_name(enum reason reason, char text[REASON_NAME_SIZE]);
/* REASON_NONE if there is none such. */
enum reason reason_named(struct bytes text);

/* "example.org. key 12345: signature has expired". Returns its length. */
size_t verdict_to_text(struct verdict verdict, char text[VERDICT_TEXT_SIZE]);
