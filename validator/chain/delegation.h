/* Validating one link of the chain of trust: the DS answer for a name, given the keys of the zone
 * above it, and then the DNSKEY set that the DS or a trust anchor points at (RFC 4035 5.2).
 * With DS2 on, the DS2 set comes between the two. */
#pragma once

#include "validator/chain/state.h"

struct verdict delegation_judge(struct validation *link);
/* Whether the question in hand is for a DS2 beside a DS, which stands if this fails. */
bool delegation_can_do_without(const struct validation *link);
/* Then this takes the place of delegation_judge when no usable response comes. */
struct verdict delegation_do_without(struct validation *link);
/* Sets link->result. */
void delegation_conclude(struct validation *link, struct verdict verdict);
