/* The NSEC and NSEC3 records of a simulated response, made up around the names that they speak of.
 * One thread. */
#pragma once

#include "tests/fuzz/engine/response.h"

/* That the name exists, with the types of its role. */
void prove_match(struct response *response, const struct zone *zone, struct name name);
/* That it does not, though its parent does. */
void prove_absence(struct response *response, const struct zone *zone, struct name name);
/* What NSEC3 needs besides, and NSEC does not (RFC 5155 7.2.1). */
void prove_encloser(struct response *response, const struct zone *zone, struct name encloser);
/* Records that no proof needs, as many as the knobs say. */
void prove_more(struct response *response, const struct zone *zone, struct name name);
