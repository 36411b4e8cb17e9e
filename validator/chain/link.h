/* Validating one link of the chain of trust: the DS answer for a name, given the keys of the zone
 * above it, and then the DNSKEY set that the DS or a trust anchor points at (RFC 4035 5.2). */
#pragma once

#include "validator/chain/state.h"

struct verdict link_judge(struct validation *link);
/* Sets link->result. */
void link_conclude(struct validation *link, struct verdict verdict);
