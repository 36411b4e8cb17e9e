#include "validator/chain/trust_policy.h"

#include <stdlib.h>

#include "validator/wire/ds2.h"

/* Any total order serves, and this one is cheap. */
static bool sorts_before(struct name a, struct name b)
{
    return a.size != b.size ? a.size < b.size : memcmp(a.wire, b.wire, a.size) < 0;
}

static size_t position_of(const struct trust_policy *policy, struct name name)
{
    size_t low = 0;
    size_t high = policy->anchor_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (sorts_before(policy->anchors[middle].name, name))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct anchor *trust_policy_anchor_at(const struct trust_policy *policy, struct name name)
{
    size_t i = position_of(policy, name);
    bool found = i < policy->anchor_count && name_equal(policy->anchors[i].name, name);
    return found ? &policy->anchors[i] : NULL;
}

const struct anchor *trust_policy_anchor_for(const struct trust_policy *policy, struct name name)
{
    for (;; name = name_parent(name)) {
        const struct anchor *anchor = trust_policy_anchor_at(policy, name);
        if (anchor || name.labels == 0)
            return anchor;
    }
}

struct name trust_policy_subject(const struct trust_policy *policy, struct name name, uint16_t type)
{
    if (!is_delegation_signer(type, policy->ds2_type))
        return name;
    const struct anchor *here = trust_policy_anchor_at(policy, name);
    return here && here->kind == ANCHOR_LOCAL_ZONE ? name : name_parent(name);
}

static struct anchor *add_anchor(struct trust_policy *policy, struct name name,
                                 enum anchor_kind kind)
{
    size_t i = position_of(policy, name);
    if (!trust_policy_anchor_at(policy, name)) {
        name.wire = arena_copy(&policy->arena, name.wire, name.size);
        if (!name.wire)
            return NULL;
        struct anchor *all = reallocarray(policy->anchors, policy->anchor_count + 1, sizeof *all);
        if (!all)
            return NULL;
        memmove(all + i + 1, all + i, (policy->anchor_count++ - i) * sizeof *all);
        all[i] = (struct anchor){.name = name, .kind = kind};
        policy->anchors = all;
    }
    if (kind > policy->anchors[i].kind)
        policy->anchors[i].kind = kind;
    return &policy->anchors[i];
}

bool trust_policy_add_key(struct trust_policy *policy, struct name name, uint16_t type,
                          struct bytes rdata)
{
    struct cursor cursor = cursor_over(rdata.data, rdata.size);
    struct rdata *record = rdata_unpack(&policy->arena, type, &cursor);
    struct anchor *anchor = record ? add_anchor(policy, name, ANCHOR_TRUSTED) : NULL;
    if (anchor)
        rdata_list_append(type == TYPE_DS ? &anchor->ds : &anchor->dnskeys, record);
    return anchor != NULL;
}

bool trust_policy_exempt(struct trust_policy *policy, struct name name, enum anchor_kind kind)
{
    return add_anchor(policy, name, kind) != NULL;
}

bool trust_policy_add_negative(struct trust_policy *policy, struct name name)
{
    struct anchor *anchor = add_anchor(policy, name, ANCHOR_INSECURE);
    if (anchor)
        anchor->is_negative = true;
    return anchor != NULL;
}

static bool add_records(struct trust_policy *policy, struct name name, uint16_t type,
                        const struct rdata_list *list)
{
    for (const struct rdata *record = list->first; record; record = record->next)
        if (!trust_policy_add_key(policy, name, type,
                                  (struct bytes){record->canonical, record->size}))
            return false;
    return true;
}

bool trust_policy_add_anchors(struct trust_policy *policy, const struct trust_policy *from)
{
    for (size_t i = 0; i < from->anchor_count; i++) {
        const struct anchor *anchor = &from->anchors[i];
        if (!add_anchor(policy, anchor->name, anchor->kind) ||
            (anchor->is_negative && !trust_policy_add_negative(policy, anchor->name)) ||
            !add_records(policy, anchor->name, TYPE_DS, &anchor->ds) ||
            !add_records(policy, anchor->name, TYPE_DNSKEY, &anchor->dnskeys))
            return false;
    }
    return true;
}

bool trust_policy_copy(struct trust_policy *policy, const struct trust_policy *from)
{
    *policy = (struct trust_policy){.sentinel = from->sentinel, .ds2_type = from->ds2_type};
    memcpy(policy->algorithm_disabled, from->algorithm_disabled, sizeof from->algorithm_disabled);
    memcpy(policy->digest_disabled, from->digest_disabled, sizeof from->digest_disabled);
    return trust_policy_add_anchors(policy, from);
}

bool trust_policy_same_rules(const struct trust_policy *a, const struct trust_policy *b)
{
    return a->sentinel == b->sentinel && a->ds2_type == b->ds2_type &&
           memcmp(a->digest_disabled, b->digest_disabled, sizeof a->digest_disabled) == 0 &&
           memcmp(a->algorithm_disabled, b->algorithm_disabled, sizeof a->algorithm_disabled) == 0;
}

static bool holds_all(const struct rdata_list *list, const struct rdata_list *wanted)
{
    for (const struct rdata *record = wanted->first; record; record = record->next) {
        const struct rdata *held = list->first;
        while (held && rdata_compare(held, record) != 0)
            held = held->next;
        if (!held)
            return false;
    }
    return true;
}

bool anchor_equal(const struct anchor *a, const struct anchor *b)
{
    return b && a->kind == b->kind && a->is_negative == b->is_negative &&
           holds_all(&a->ds, &b->ds) && holds_all(&b->ds, &a->ds) &&
           holds_all(&a->dnskeys, &b->dnskeys) && holds_all(&b->dnskeys, &a->dnskeys);
}

void trust_policy_free(struct trust_policy *policy)
{
    free(policy->anchors);
    arena_free(&policy->arena);
    *policy = (struct trust_policy){0};
}

const struct algorithm *trust_policy_algorithm(const struct trust_policy *policy, uint8_t number)
{
    return policy->algorithm_disabled[number] ? NULL : algorithm_find(number);
}

bool trust_policy_supports_ds(const struct trust_policy *policy, struct ds ds)
{
    enum digest digest = digest_of_ds_type(ds.digest_type);
    return trust_policy_algorithm(policy, ds.algorithm) && digest &&
           !policy->digest_disabled[digest];
}

enum reason trust_policy_judge_ds(const struct trust_policy *policy, const struct rdata_list *ds)
{
    enum reason reason = REASON_UNSUPPORTED_ALGORITHM;
    for (const struct rdata *record = ds->first; record; record = record->next) {
        if (trust_policy_supports_ds(policy, ds_of(record)))
            return REASON_SECURE;
        if (trust_policy_algorithm(policy, ds_of(record).algorithm))
            reason = REASON_UNSUPPORTED_DIGEST;
    }
    return reason;
}

enum reason trust_policy_judge_ds2(const struct trust_policy *policy,
                                   const struct rdata_list *records)
{
    enum reason reason = REASON_UNSUPPORTED_ALGORITHM;
    bool malformed = false;
    for (const struct rdata *record = records->first; record; record = record->next) {
        struct ds2 ds2;
        if (!ds2_read(record, &ds2))
            malformed = true;
        else if (trust_policy_supports_ds(policy, ds2.ds))
            return REASON_SECURE;
        else if (trust_policy_algorithm(policy, ds2.ds.algorithm))
            reason = REASON_UNSUPPORTED_DIGEST;
    }
    return malformed ? REASON_DS2_MISSING : reason;
}

enum reason trust_policy_judge_anchor(const struct trust_policy *policy,
                                      const struct anchor *anchor)
{
    if (!anchor)
        return REASON_NO_ANCHOR;
    if (anchor->kind != ANCHOR_TRUSTED)
        return REASON_CONFIGURED_INSECURE;
    for (const struct rdata *key = anchor->dnskeys.first; key; key = key->next)
        if (trust_policy_algorithm(policy, dnskey_of(key).algorithm))
            return REASON_SECURE;
    return trust_policy_judge_ds(policy, &anchor->ds);
}
