#include "validator/chain/sentinel.h"

enum {
    TAG_DIGITS = 5,
};

/* The number after the prefix in the first label, or -1. */
static int tag_after(const char *prefix, struct name name)
{
    size_t length = strlen(prefix);
    if (name.wire[0] != length + TAG_DIGITS || memcmp(name.wire + 1, prefix, length) != 0)
        return -1;
    int tag = 0;
    for (const uint8_t *digit = name.wire + 1 + length; digit <= name.wire + name.wire[0];
         digit++) {
        if (*digit < '0' || *digit > '9')
            return -1;
        tag = tag * 10 + (*digit - '0');
    }
    return tag;
}

static bool trusts_root_key(const struct trust_policy *policy, int tag)
{
    const struct anchor *root = trust_policy_anchor_at(policy, NAME_ROOT);
    if (!root || root->kind != ANCHOR_TRUSTED)
        return false;
    for (const struct rdata *ds = root->ds.first; ds; ds = ds->next)
        if (ds_of(ds).key_tag == tag)
            return true;
    for (const struct rdata *key = root->dnskeys.first; key; key = key->next)
        if (dnskey_tag(key) == tag)
            return true;
    return false;
}

/* RFC 8509 2.2. */
bool sentinel_withholds(const struct trust_policy *policy, struct question question)
{
    if (!policy->sentinel || (question.type != TYPE_A && question.type != TYPE_AAAA))
        return false;
    int is_tag = tag_after("root-key-sentinel-is-ta-", question.name);
    int not_tag = tag_after("root-key-sentinel-not-ta-", question.name);
    return (is_tag >= 0 && !trusts_root_key(policy, is_tag)) ||
           (not_tag >= 0 && trusts_root_key(policy, not_tag));
}
