/* The DS2 record (draft-dickson-dnsext-ds2-01 3): a DS that also gives the name under which the
 * child zone is signed, its Canonical Signer Name or CSN. Its type code is the operator's choice,
 * so its RDATA is parsed as opaque and checked only here. Any thread. */
#pragma once

#include "validator/wire/dns.h"
#include "validator/wire/records.h"

struct ds2 {
    struct name_buf signer;
    struct ds ds; /* points into the RDATA */
};

/* False if the RDATA is malformed. */
bool ds2_read(const struct rdata *rdata, struct ds2 *ds2);

/* Whether a type lives on the parent's side of a cut. `ds2_type` is 0 if DS2 is off. */
static inline bool is_delegation_signer(uint16_t type, uint16_t ds2_type)
{
    return type == TYPE_DS || (ds2_type && type == ds2_type);
}
