/* How much of a worker's pending table one client, or one zone, may take. One thread per set.
 *
 * A flood's zone cut may never be learned, so a miss counts against each name above its own. The
 * deeper that name, the lower its cap, and so a full zone always leaves room to its siblings. */
#pragma once

#include "dataplane/base/siphash.h"
#include "dataplane/settings.h"

enum {
    SHARE_BUCKETS = 16384, /* those that meet in one share it; the hash is keyed */
    SHARE_DEPTHS = 6,
};

struct shares {
    struct siphash_key seed;
    uint32_t by_zone[SHARE_BUCKETS], by_client[SHARE_BUCKETS];
};

/* What one miss has taken. Zeroed, it is nothing. */
struct zone_share {
    uint16_t buckets[SHARE_DEPTHS];
    uint8_t depths;
};

void shares_init(struct shares *shares);
/* Each is false, and takes nothing, at the cap. */
bool shares_take_zone(struct shares *shares, const struct settings *settings, struct name name,
                      struct zone_share *taken);
bool shares_take_client(struct shares *shares, const struct settings *settings,
                        const struct ip_address *client, uint16_t *taken);
void shares_return_zone(struct shares *shares, const struct zone_share *taken);
void shares_return_client(struct shares *shares, uint16_t taken);
