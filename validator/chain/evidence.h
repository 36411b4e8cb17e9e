/* Judging what a response says within one secure zone: an RRset, or the absence of one. */
#pragma once

#include "validator/chain/state.h"

/* The set's signature and, for a wildcard, the proof that it applies. */
struct verdict evidence_for_data(struct validation *validation, struct rrset *rrset,
                                 const struct trust_link *zone, struct evidence *evidence);

/* Verifies the zone's NSEC and NSEC3 records in the authority section, and evidence->soa if that is
 * set. If the verdict is secure, `proof` is what they say about the question; or, if
 * evidence->encloser is set, about a match closer than that. */
struct verdict evidence_prove(struct validation *validation, const struct trust_link *zone,
                              struct question question, struct evidence *evidence,
                              struct proof *proof);

/* Why a proof that falls short is not secure; `otherwise` if it shows nothing in particular. */
enum reason evidence_shortfall(struct proof proof, enum reason otherwise);

static inline bool is_denial_type(uint16_t type)
{
    return type == TYPE_NSEC || type == TYPE_NSEC3;
}
