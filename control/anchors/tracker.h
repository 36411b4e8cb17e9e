/* RFC 5011: what one DNSKEY set does to a zone's tracked keys. It has no I/O but the log, and no
 * clock. Control plane only. */
#pragma once

#include "control/anchors/anchor_set.h"

/* `set` is the zone's DNSKEY set as it came from the network. If a trusted key has signed it, this
 * sets the time of the next check. Returns whether any key has changed. */
bool tracker_observe(struct trust_point *point, const struct rrset *set,
                     const struct trust_policy *rules, uint64_t now);
