/* RRsets and their signatures as JSON, for `explain`. Any thread. */
#pragma once

#include <jansson.h>

#include "validator/chain/trust_link.h"
#include "validator/chain/trust_policy.h"
#include "validator/verdict/work.h"

enum {
    MAX_SETS_SHOWN = 12, /* for one link or step */
    MAX_RECORDS_OF_SET = 12,
    MAX_SIGNATURES_OF_SET = 6,
};

struct record_view {
    const struct trust_policy *trust_policy;
    uint64_t now;
    const struct trust_link *entry_keys[MAX_SIGNERS]; /* those that a DS or an anchor vouches for */
    size_t entry_key_count;
};

/* Appends to the node's "rrsets", or else counts the set in its "rrsets_omitted". */
void rrset_add_to_node(json_t *node, const struct record_view *view, const struct rrset *rrset,
                       bool verified);
/* The DS and DNSKEY records of a trust anchor, as an array of sets. */
json_t *anchor_to_json(const struct record_view *view, const struct anchor *anchor);
