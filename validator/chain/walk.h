/* Walking the chain of trust down from an anchor, one label at a time. */
#pragma once

#include "validator/chain/state.h"

/* Walks from the anchor, which is at or above `target`, as far as `target`. If the verdict is
 * secure, `zone` holds the keys of the zone that `target` lies in. */
struct verdict walk_to(struct validation *validation, struct name target,
                       const struct anchor *anchor, const struct trust_link **zone);
/* The same, but it stops at a label whose DS question fails. */
struct verdict walk_every_label_to(struct validation *validation, struct name target,
                                   const struct anchor *anchor, const struct trust_link **zone);

/* `zone` has validly signed something about `name`. Secure unless a signed zone is known to start
 * between the two. Nothing is fetched to find such a zone, but a cached one is fetched again: it
 * may have been withdrawn, or merged into its parent. */
struct verdict walk_confirm_zone(struct validation *validation, struct name name,
                                 const struct trust_link *zone);

/* Keeps a copy of the link that was wanted, for later walks. False if memory ran out. */
bool walk_take_link(struct validation *validation, const struct trust_link *trust);
