#include "control/explain/rrset_json.h"

#include "control/json/to_json.h"
#include "control/json/to_text.h"
#include "control/socket/call.h"
#include "validator/wire/ds2.h"

static bool is_entry_key(const struct record_view *view, const struct rdata *record)
{
    for (size_t i = 0; i < view->entry_key_count; i++) {
        struct cursor keys = trust_link_keys(view->entry_keys[i]);
        for (struct trusted_key key; trust_link_next_key(&keys, &key);)
            if (key.tag == dnskey_tag(record) &&
                bytes_equal(key.material, dnskey_of(record).material))
                return true;
    }
    return false;
}

static json_t *describe_key(const struct record_view *view, const struct rdata *record)
{
    struct dnskey key = dnskey_of(record);
    return json_pack("{si so sb si sb}", "key_tag", dnskey_tag(record), "algorithm",
                     json_algorithm(key.algorithm), "supported",
                     trust_policy_algorithm(view->trust_policy, key.algorithm) != NULL, "flags",
                     key.flags, "entry_point", is_entry_key(view, record));
}

static json_t *describe_ds(const struct record_view *view, struct ds ds)
{
    return json_pack("{si so sb si}", "key_tag", ds.key_tag, "algorithm",
                     json_algorithm(ds.algorithm), "supported",
                     trust_policy_supports_ds(view->trust_policy, ds), "digest_type",
                     ds.digest_type);
}

static json_t *describe_ds2(const struct record_view *view, const struct rdata *record)
{
    struct ds2 ds2;
    if (!ds2_read(record, &ds2))
        return json_object();
    json_t *object = describe_ds(view, ds2.ds);
    json_object_set_new(object, "signer_name", json_name(name_of(&ds2.signer)));
    return object;
}

static json_t *describe_record(const struct record_view *view, uint16_t type,
                               const struct rdata *record)
{
    json_t *object = type == TYPE_DNSKEY ? describe_key(view, record)
                     : type == TYPE_DS   ? describe_ds(view, ds_of(record))
                     : is_delegation_signer(type, view->trust_policy->ds2_type)
                         ? describe_ds2(view, record)
                         : json_object();
    json_object_set_new(object, "data", json_rdata(type, record));
    return object;
}

static json_t *describe_signature(const struct record_view *view, struct rrsig rrsig)
{
    uint32_t now = (uint32_t)view->now;
    return json_pack("{si so so so so ss}", "key_tag", rrsig.key_tag, "algorithm",
                     json_algorithm(rrsig.algorithm), "signer", json_name(rrsig.signer),
                     "inception", json_time(rrsig.inception, view->now), "expiration",
                     json_time(rrsig.expiration, view->now), "window",
                     rrsig_has_expired(&rrsig, now)    ? "past"
                     : rrsig_is_premature(&rrsig, now) ? "future"
                                                       : "current");
}

static json_t *describe_set(const struct record_view *view, const struct rrset *rrset)
{
    json_t *records = json_array();
    json_t *signatures = json_array();
    for (const struct rdata *record = rrset->records.first;
         record && json_array_size(records) < MAX_RECORDS_OF_SET; record = record->next)
        json_array_append_new(records, describe_record(view, rrset->type, record));
    for (const struct rdata *record = rrset->signatures.first;
         record && json_array_size(signatures) < MAX_SIGNATURES_OF_SET; record = record->next)
        json_array_append_new(signatures, describe_signature(view, rrsig_of(record)));
    json_t *set = json_pack("{so so}", "name", json_name(rrset->owner), "type",
                            json_rr_type(view->trust_policy, rrset->type));
    json_set_number(set, "records_omitted", rrset->records.count - json_array_size(records));
    json_set_number(set, "signatures_omitted",
                    rrset->signatures.count - json_array_size(signatures));
    json_object_set_new(set, "records", records);
    json_object_set_new(set, "signatures", signatures);
    return set;
}

void rrset_add_to_node(json_t *node, const struct record_view *view, const struct rrset *rrset,
                       bool verified)
{
    json_t *sets = json_object_get(node, "rrsets");
    if (json_array_size(sets) == MAX_SETS_SHOWN) {
        json_set_number(node, "rrsets_omitted", (uint64_t)number_at(node, "rrsets_omitted") + 1);
        return;
    }
    json_t *set = describe_set(view, rrset);
    json_set_number(set, "ttl", rrset->ttl);
    json_object_set_new(set, "verified", json_boolean(verified));
    json_array_append_new(sets, set);
}

static void add_anchor_set(json_t *sets, const struct record_view *view, struct rrset rrset)
{
    if (rrset.records.count > 0)
        json_array_append_new(sets, describe_set(view, &rrset));
}

json_t *anchor_to_json(const struct record_view *view, const struct anchor *anchor)
{
    json_t *sets = json_array();
    add_anchor_set(sets, view,
                   (struct rrset){.owner = anchor->name, .type = TYPE_DS, .records = anchor->ds});
    add_anchor_set(
        sets, view,
        (struct rrset){.owner = anchor->name, .type = TYPE_DNSKEY, .records = anchor->dnskeys});
    return sets;
}
