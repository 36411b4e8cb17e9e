/* Proofs by NSEC3 (RFC 5155 8). See denial.h. Any thread. */
#pragma once

#include "validator/crypto/base/digest.h"
#include "validator/denial/proof.h"

enum {
    NSEC3_HASH_SIZE = DIGEST_SHA1_SIZE,
    NSEC3_OPT_OUT = 1,
};

/* RFC 5155 5. False, with nothing done, if the query cannot afford it. */
bool nsec3_hash(const struct nsec3 *parameters, struct name name, struct work *work,
                uint8_t hash[NSEC3_HASH_SIZE]);
/* Reads the hash from the owner name. False if the record must be ignored (RFC 5155 8.1, 8.2). */
bool nsec3_is_usable(const struct rrset *rrset, struct name zone, uint8_t owner[NSEC3_HASH_SIZE]);
bool nsec3_same_parameters(const struct nsec3 *a, const struct nsec3 *b);
bool nsec3_covers(const uint8_t *owner, const uint8_t *next, const uint8_t *hash);
/* Whether the record is that of `name`, which lies in its zone, or of a wildcard above that name.
 * Also true if the work runs out before it can tell. */
bool nsec3_may_answer_for(const struct nsec3 *nsec3, struct name owner, struct name name,
                          struct work *work);

struct proof nsec3_prove_question(const struct denial *denial, struct name name, uint16_t type);
struct proof nsec3_prove_no_closer_match(const struct denial *denial, struct name name,
                                         struct name encloser);
