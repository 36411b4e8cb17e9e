/* A zone's validated NSEC or NSEC3 records, and the kinds of thing that they can prove. Any thread.
 */
#pragma once

#include "validator/verdict/work.h"
#include "validator/wire/rrset.h"

enum {
    MAX_DENIAL_RECORDS = MAX_PROOF_RECORDS + MAX_ALIASES,
};

/* RRsets whose signatures by `zone` have been verified, none of them a wildcard's expansion. */
struct denial {
    struct name zone;
    struct name csn;   /* that all of them are signed under; no name if that is `zone` */
    uint16_t ds2_type; /* or 0 */
    const struct rrset *rrsets[MAX_DENIAL_RECORDS];
    size_t count;
    struct work *work;
};

enum proof_kind {
    PROOF_NONE,
    PROOF_DATA_EXISTS,
    PROOF_CHILD_SIDE,  /* of a cut, which cannot deny the DS */
    PROOF_NO_DATA,     /* the name, or the wildcard that applies, exists without the type */
    PROOF_NO_OWN_NAME, /* the name does not exist; a wildcard may yet apply */
    PROOF_NO_NAME,     /* neither the name nor a wildcard exists */
    PROOF_BELOW_UNSIGNED_CUT,
    PROOF_TOO_MANY_ITERATIONS,
    PROOF_OVER_BUDGET,
    PROOF_NAME_TOO_LONG, /* under the CSN */
};

struct proof {
    enum proof_kind kind;
    bool hashed;       /* it rests on NSEC3 */
    bool opt_out;      /* an unsigned delegation may hide where the name was denied */
    bool unsigned_cut; /* PROOF_NO_DATA for a DS, at a delegation (RFC 6840 4.4) */
    bool has_ds2;      /* PROOF_NO_DATA, at a name that has a DS2 */
    bool no_cut;       /* PROOF_DATA_EXISTS, at a name that is no delegation */
    bool nxname;       /* PROOF_NO_DATA that stands for a name error (RFC 9824) */
};
