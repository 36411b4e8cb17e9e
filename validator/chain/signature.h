/* Checking the signatures of one RRset against one zone's keys (RFC 4035 5.3). */
#pragma once

#include "validator/chain/state.h"

/* One good signature is enough (RFC 6840 5.4). If the verdict is secure, the set's TTL has been
 * capped, and `encloser` is the name whose wildcard it was made from, or no name. A caller that
 * passes no `encloser` accepts no wildcard. */
struct verdict signature_check(struct validation *validation, struct rrset *rrset,
                               const struct trust_link *zone, struct name *encloser);

/* The same, with only the signatures under one of the zone's signer names, and no wildcard. */
struct verdict signature_check_under(struct validation *validation, struct rrset *rrset,
                                     const struct trust_link *zone, struct name signer);

/* Whether the budget allows one more job in this step. */
bool signature_can_queue(const struct validation *validation);
/* Gives back what this step's jobs were charged, since they will never run. */
void signature_drop_jobs(struct validation *validation);

/* Whether the set has a signature under any of the zone's signer names. Nothing is verified. */
bool signature_names_zone(const struct rrset *rrset, const struct trust_link *zone);

/* The deepest zone that the set's signatures claim to come from, that is at or above `name` and has
 * at least `min_labels`; or no name. It only says where to look. With DS2 on, the zone of a
 * wildcard's expansion may be higher than this. */
struct name signature_zone(const struct trust_policy *policy, const struct rrset *rrset,
                           struct name name, unsigned min_labels);
