/* Walking the chain of trust down from an anchor, one label at a time. */
#pragma once

#include "validator/chain/state.h"

/* Walks from the anchor, which is at or above `target`, as far as `target`. If the verdict is
 * secure, `zone` holds the keys of the zone that `target` lies in. */
struct verdict walk_to(struct validation *validation, struct name target,
                       const struct anchor *anchor, const struct trust **zone);

/* Whether a signed zone is already known to start below `signer`, at or above `name`. Nothing is
 * fetched to find out. */
bool walk_knows_closer_zone(const struct validation *validation, struct name name,
                            struct name signer);

/* Keeps a copy of a link for later walks. NULL if memory ran out. */
const struct trust *walk_learn(struct validation *validation, const struct trust *trust);
