/* What a zone's validated NSEC or NSEC3 records prove. Any thread. */
#pragma once

#include "validator/denial/proof.h"

/* The most that the records say about a question. `name` is within the zone. */
struct proof denial_of_question(const struct denial *denial, struct name name, uint16_t type);

/* PROOF_NO_OWN_NAME if `name` does not exist and `encloser` is its closest encloser, so that a
 * wildcard there applies (RFC 4035 5.3.4, RFC 5155 8.8). */
struct proof denial_of_closer_match(const struct denial *denial, struct name name,
                                    struct name encloser);
