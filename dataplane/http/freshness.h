/* How long an HTTP cache may keep a DNS reply (RFC 8484 5.1). Any thread. */
#pragma once

#include "validator/wire/records.h"

/* The least TTL in the answer section, and of an SOA record in the authority section its TTL and
 * minimum too, since an alias may lead to a denial. It is 0 for a reply with neither. */
uint32_t freshness_lifetime(struct bytes reply);
