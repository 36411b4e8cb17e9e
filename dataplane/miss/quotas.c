#include "dataplane/miss/quotas.h"

#include "dataplane/base/random.h"
#include "validator/base/util.h"

void quotas_init(struct quotas *quotas)
{
    random_fill(&quotas->seed, sizeof quotas->seed);
}

/* The setting is for a name of two labels. Deeper ones get 3/4 of it, then 5/8, and so on. */
static uint64_t zone_cap(const struct settings *settings, unsigned depth)
{
    uint64_t cap = settings->max_pending_zone ?: MAX(settings->max_pending / 4, UINT64_C(2));
    return depth == 1 ? 3 * cap : cap - cap / 2 + (2 * (cap - cap % 2) >> depth);
}

/* Under ip6.arpa a label is only four bits, and zones begin at about /24, /32, /48 and /64. */
static const uint8_t *labels_by_depth(struct name name)
{
    static const uint8_t usual[QUOTA_DEPTHS] = {1, 2, 3, 4, 5, 6};
    static const uint8_t reverse[QUOTA_DEPTHS] = {1, 2, 8, 10, 14, 18};
    return name_within(name, name_over((const uint8_t *)"\3ip6\4arpa")) ? reverse : usual;
}

bool quotas_take_zone(struct quotas *quotas, const struct settings *settings, struct name name,
                      struct zone_quota *taken)
{
    const uint8_t *labels = labels_by_depth(name);
    struct zone_quota quota = {0};
    while (quota.depths < QUOTA_DEPTHS && labels[quota.depths] < name.labels)
        quota.depths++;
    for (unsigned depth = quota.depths; depth > 0; depth--) {
        name = name_suffix(name, labels[depth - 1]);
        uint16_t bucket = siphash(quotas->seed, name.wire, name.size) % QUOTA_BUCKETS;
        if (quotas->by_zone[bucket] >= zone_cap(settings, depth))
            return false;
        quota.buckets[depth - 1] = bucket;
    }
    for (size_t i = 0; i < quota.depths; i++)
        quotas->by_zone[quota.buckets[i]]++;
    *taken = quota;
    return true;
}

void quotas_return_zone(struct quotas *quotas, const struct zone_quota *taken)
{
    for (size_t i = 0; i < taken->depths; i++)
        quotas->by_zone[taken->buckets[i]]--;
}

bool quotas_take_client(struct quotas *quotas, const struct settings *settings,
                        const struct ip_address *client, uint16_t *taken)
{
    /* An IPv6 host can have any address of its /64. */
    size_t size = ip_is_v4(client) ? sizeof client->bytes : sizeof client->bytes / 2;
    uint64_t cap = settings->max_pending_client ?: MAX(settings->max_pending * 7 / 8, UINT64_C(8));
    *taken = siphash(quotas->seed, client->bytes, size) % QUOTA_BUCKETS;
    if (quotas->by_client[*taken] >= cap)
        return false;
    quotas->by_client[*taken]++;
    return true;
}

void quotas_return_client(struct quotas *quotas, uint16_t taken)
{
    quotas->by_client[taken]--;
}
