/* What a type bit map says, which is the same for NSEC and NSEC3. Any thread. */
#pragma once

#include "validator/denial/proof.h"

/* Whether this is the parent's side of a cut that has neither DS nor DS2. */
bool types_show_unsigned_cut(const struct denial *denial, struct bytes types);
/* RFC 6840 4.1: such a record says nothing about the names below its owner. */
bool types_end_the_zone(struct bytes types);
/* What the bit map of the record that matches `name` proves about `type`. */
struct proof types_prove(const struct denial *denial, struct bytes types, struct name name,
                         uint16_t type);
/* The same for the wildcard that applies to a name. */
struct proof types_prove_for_wildcard(const struct denial *denial, struct bytes types,
                                      struct name wildcard, uint16_t type);
