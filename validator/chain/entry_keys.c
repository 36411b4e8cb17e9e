#include "validator/chain/entry_keys.h"

#include "validator/wire/ds2.h"

/* For the keys of one signer name. */
struct search {
    struct name signer;
    struct ds ds[MAX_DS_PER_ZONE];
    uint8_t mismatches[MAX_DS_PER_ZONE];
    size_t ds_count;
    const struct rdata_list *trusted_keys;
    struct work *work;
};

bool ds_matches_key(struct ds ds, struct name owner, const struct rdata *dnskey)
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
            search->mismatches[i] > MAX_DS_MISMATCHES)
            continue;
        if (!work_spend(search->work, EFFORT_HASH_BLOCK + search->ds_count +
                                          effort_of_bytes((size_t)search->signer.size + key->size)))
            return false;
        if (is_superseded(search, ds))
            continue;
        if (ds_matches_key(ds, search->signer, key))
            return true;
        search->mismatches[i]++;
    }
    return false;
}

static void add_ds(struct search *search, const struct trust_policy *policy, struct ds ds)
{
    if (search->ds_count < MAX_DS_PER_ZONE && trust_policy_supports_ds(policy, ds))
        search->ds[search->ds_count++] = ds;
}

/* A DS counts as a DS2 whose signer name is its owner. */
static void start_search(struct search *search, struct validation *link, struct name signer)
{
    static const struct rdata_list none;
    const struct trust_policy *policy = link->env->policy;
    const struct anchor *anchor =
        link->parent ? NULL : trust_policy_anchor_at(policy, link->question.name);
    const struct rdata_list *ds = link->ds ? &link->ds->records : anchor ? &anchor->ds : &none;
    *search = (struct search){
        .signer = signer, .trusted_keys = anchor ? &anchor->dnskeys : &none, .work = &link->work};
    if (name_equal(signer, link->question.name))
        for (const struct rdata *record = ds->first; record; record = record->next)
            add_ds(search, policy, ds_of(record));
    for (size_t i = 0; link->ds2 && i < link->ds2->records.count; i++) {
        struct ds2 ds2;
        work_spend(&link->work, effort_of_bytes(link->ds2->sorted[i]->size));
        if (ds2_read(link->ds2->sorted[i], &ds2) && name_equal(name_of(&ds2.signer), signer))
            add_ds(search, policy, ds2.ds);
    }
}

/* The zone's own name comes first, whether or not anything vouches for it. */
static size_t list_signers(const struct validation *link, struct name_buf signers[MAX_SIGNERS])
{
    size_t count = 0;
    name_store(&signers[count++], link->question.name);
    for (size_t i = 0; link->ds2 && i < link->ds2->records.count && count < MAX_SIGNERS; i++) {
        struct ds2 ds2;
        bool wanted = ds2_read(link->ds2->sorted[i], &ds2) &&
                      trust_policy_supports_ds(link->env->policy, ds2.ds);
        for (size_t j = 0; wanted && j < count; j++)
            wanted = !name_equal(name_of(&signers[j]), name_of(&ds2.signer));
        if (wanted)
            name_store(&signers[count++], name_of(&ds2.signer));
    }
    return count;
}

/* Adds to link->entry_keys, or to what `failure` says. False if memory ran out. */
static bool find_keys_under(struct validation *link, const struct rrset *dnskeys,
                            struct name signer, struct verdict *failure)
{
    struct search search;
    start_search(&search, link, signer);
    const struct rdata *trusted = search.trusted_keys->first;
    if (!failure->has_key) {
        failure->has_key = search.ds_count > 0 || trusted;
        failure->key_tag = trusted ? dnskey_tag(trusted) : search.ds[0].key_tag;
    }
    struct rdata *found[MAX_DS_PER_ZONE];
    size_t count = 0;
    for (struct rdata *key = dnskeys ? dnskeys->records.first : NULL;
         key && count < MAX_DS_PER_ZONE; key = key->next) {
        if (!work_spend(&link->work, EFFORT_RECORD + search.ds_count + effort_of_bytes(key->size)))
            break;
        if (!is_vouched_for(&search, key))
            continue;
        if (dnskey_signs_zone(dnskey_of(key))) {
            found[count++] = key;
        } else if (!(dnskey_of(key).flags & DNSKEY_ZONE)) {
            failure->reason = REASON_NOT_A_ZONE_KEY;
            failure->key_tag = dnskey_tag(key);
        }
    }
    if (count == 0)
        return true;
    struct name zone = link->question.name;
    struct learned *entry = arena_alloc(&link->arena, sizeof *entry);
    const struct trust_link *keys = trust_link_new_with_signers(
        &link->arena, zone, verdict_at(REASON_SECURE, zone), 0, found, count, &signer, 1);
    if (!entry || !keys)
        return false;
    *entry = (struct learned){link->entry_keys, keys};
    link->entry_keys = entry;
    return true;
}

struct verdict entry_keys_find(struct validation *link, const struct rrset *dnskeys)
{
    struct name zone = link->question.name;
    struct verdict failure = verdict_at(REASON_DNSKEY_MISSING, zone);
    struct name_buf signers[MAX_SIGNERS];
    /* Each DS2 is read for each signer name, and compared with each. */
    size_t ds2_effort =
        link->ds2 ? link->ds2->records.count * MAX_SIGNERS * 4UL * EFFORT_RECORD : 0;
    if (!work_spend(&link->work, ds2_effort))
        return verdict_at(REASON_OVER_BUDGET, zone);
    /* Backwards, so that the list ends up in order. */
    for (size_t i = list_signers(link, signers); i-- > 0 && !work_is_spent(&link->work);)
        if (!find_keys_under(link, dnskeys, name_of(&signers[i]), &failure))
            return verdict_at(REASON_TOO_LARGE, zone);
    if (work_is_spent(&link->work))
        return verdict_at(REASON_OVER_BUDGET, zone);
    return link->entry_keys ? verdict_at(REASON_SECURE, zone) : failure;
}
