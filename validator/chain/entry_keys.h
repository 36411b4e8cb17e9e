/* Finding a zone's entry points: the keys that its DS and DS2 sets or its trust anchor vouch
 * for. */
#pragma once

#include "validator/chain/state.h"

/* Sets link->entry_keys if the verdict is secure. `dnskeys` may be NULL. */
struct verdict entry_keys_find(struct validation *link, const struct rrset *dnskeys);

/* RFC 4034 5.1.4. */
bool ds_matches_key(struct ds ds, struct name owner, const struct rdata *dnskey);
