/* How much of a worker's pending table one client, or one zone, may take. One thread per set.
 *
 * A flood's zone cut may never be learned, so a miss counts against each name above its own. The
 * deeper that name, the lower its cap, and so a full zone always leaves room to its siblings. */
#pragma once

#include "dataplane/base/siphash.h"
#include "dataplane/settings/settings.h"

enum {
    QUOTA_BUCKETS = 16384, /* those that meet in one share it; the hash is keyed */
    QUOTA_DEPTHS = 6,
};

struct quotas {
    struct siphash_key seed;
    uint32_t by_zone[QUOTA_BUCKETS], by_client[QUOTA_BUCKETS];
};

/* What one miss has taken. Zeroed, it is nothing. */
struct zone_quota {
    uint16_t buckets[QUOTA_DEPTHS];
    uint8_t depths;
};

void quotas_init(struct quotas *quotas);
/* Each is false, and takes nothing, at the cap. */
bool quotas_take_zone(struct quotas *quotas, const struct settings *settings, struct name name,
                      struct zone_quota *taken);
bool quotas_take_client(struct quotas *quotas, const struct settings *settings,
                        const struct ip_address *client, uint16_t *taken);
void quotas_return_zone(struct quotas *quotas, const struct zone_quota *taken);
void quotas_return_client(struct quotas *quotas, uint16_t taken);
