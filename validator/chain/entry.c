#include "validator/chain/entry.h"

struct search {
    struct name zone;
    struct ds ds[MAX_DS_PER_ZONE];
    uint8_t mismatches[MAX_DS_PER_ZONE];
    size_t ds_count;
    const struct rdata_list *trusted_keys;
};

bool entry_digest_matches(struct ds ds, struct name owner, const struct rdata *dnskey)
{
    uint8_t digest[DIGEST_MAX_SIZE];
    size_t size =
        digest_compute(digest_of_ds_type(ds.digest_type), (struct bytes){owner.wire, owner.size},
                       (struct bytes){dnskey->canonical, dnskey->size}, digest);
    return size > 0 && bytes_equal(ds.digest, (struct bytes){digest, size});
}

/* RFC 4509 3: SHA-1 does not count beside a stronger digest. We hold to that key by key, so that a
 * stale record for another key cannot hide the only good one. */
static bool is_superseded(const struct search *search, struct ds ds)
{
    for (size_t i = 0; digest_of_ds_type(ds.digest_type) == DIGEST_SHA1 && i < search->ds_count;
         i++)
        if (search->ds[i].key_tag == ds.key_tag && search->ds[i].algorithm == ds.algorithm &&
            digest_of_ds_type(search->ds[i].digest_type) != DIGEST_SHA1)
            return true;
    return false;
}

static bool is_vouched_for(struct search *search, const struct rdata *key)
{
    for (const struct rdata *trusted = search->trusted_keys->first; trusted;
         trusted = trusted->next)
        if (rdata_compare(trusted, key) == 0)
            return true;
    uint16_t tag = dnskey_tag(key);
    for (size_t i = 0; i < search->ds_count; i++) {
        struct ds ds = search->ds[i];
        if (ds.key_tag != tag || ds.algorithm != dnskey_of(key).algorithm ||
            search->mismatches[i] > MAX_DS_MISMATCHES || is_superseded(search, ds))
            continue;
        if (entry_digest_matches(ds, search->zone, key))
            return true;
        search->mismatches[i]++;
    }
    return false;
}

static struct verdict start_search(struct search *search, const struct validation *link)
{
    static const struct rdata_list none;
    const struct policy *policy = link->env->policy;
    const struct anchor *anchor = link->ds ? NULL : policy_anchor_at(policy, link->question.name);
    const struct rdata_list *ds = link->ds ? &link->ds->records : anchor ? &anchor->ds : &none;
    *search = (struct search){
        .zone = link->question.name,
        .trusted_keys = anchor ? &anchor->dnskeys : &none,
    };
    for (const struct rdata *record = ds->first; record; record = record->next)
        if (search->ds_count < MAX_DS_PER_ZONE && policy_supports_ds(policy, ds_of(record)))
            search->ds[search->ds_count++] = ds_of(record);

    struct verdict failure = verdict_at(REASON_DNSKEY_MISSING, search->zone);
    const struct rdata *trusted = search->trusted_keys->first;
    failure.has_key = search->ds_count > 0 || trusted;
    failure.key_tag = trusted ? dnskey_tag(trusted) : search->ds[0].key_tag;
    return failure;
}

struct verdict entry_find_keys(struct validation *link, const struct rrset *dnskeys)
{
    struct search search;
    struct verdict failure = start_search(&search, link);
    struct rdata *found[MAX_DS_PER_ZONE];
    size_t count = 0;
    for (struct rdata *key = dnskeys ? dnskeys->records.first : NULL;
         key && count < MAX_DS_PER_ZONE; key = key->next) {
        if (!is_vouched_for(&search, key))
            continue;
        if (dnskey_signs_zone(dnskey_of(key))) {
            found[count++] = key;
        } else if (!(dnskey_of(key).flags & DNSKEY_ZONE)) {
            failure.reason = REASON_NOT_A_ZONE_KEY;
            failure.key_tag = dnskey_tag(key);
        }
    }
    if (count == 0)
        return failure;
    struct verdict secure = verdict_at(REASON_SECURE, search.zone);
    link->entry_keys = trust_new(&link->arena, search.zone, secure, 0, found, count);
    return link->entry_keys ? secure : verdict_at(REASON_TOO_LARGE, search.zone);
}
