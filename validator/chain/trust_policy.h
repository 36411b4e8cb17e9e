/* What the operator has decided: trust anchors, names not to validate, algorithms not to accept.
 * One thread builds a policy; after that it is read-only and any thread may read it. */
#pragma once

#include "validator/crypto/base/algorithm.h"
#include "validator/verdict/reason.h"
#include "validator/wire/rrset.h"

/* Where names overlap, a later kind replaces an earlier one. */
enum anchor_kind {
    ANCHOR_LOCAL_ZONE, /* the farm answers for it itself, unsigned, even about its DS */
    ANCHOR_TRUSTED,
    ANCHOR_INSECURE,
};

struct anchor {
    struct name name;
    enum anchor_kind kind;
    struct rdata_list ds, dnskeys;
    bool is_negative; /* an ANCHOR_INSECURE that is there for a while (RFC 7646) */
};

struct trust_policy {
    struct anchor *anchors; /* sorted for lookup */
    size_t anchor_count;
    bool algorithm_disabled[UINT8_MAX + 1];
    bool digest_disabled[DIGEST_COUNT]; /* for DS records */
    bool sentinel;                      /* RFC 8509 */
    uint16_t ds2_type;                  /* 0: DS2 records are not looked for */
    struct arena arena;
};

/* Takes the RDATA of a DS or DNSKEY. False if it is malformed or memory is short. */
bool trust_policy_add_key(struct trust_policy *policy, struct name name, uint16_t type,
                          struct bytes rdata);
bool trust_policy_exempt(struct trust_policy *policy, struct name name, enum anchor_kind kind);
bool trust_policy_add_negative(struct trust_policy *policy, struct name name);
/* Adds all the anchors of `from`, of every kind. */
bool trust_policy_add_anchors(struct trust_policy *policy, const struct trust_policy *from);
/* Overwrites `policy`. Free it even if this fails. */
bool trust_policy_copy(struct trust_policy *policy, const struct trust_policy *from);
/* Whether the two agree on all but their anchors. */
bool trust_policy_same_rules(const struct trust_policy *a, const struct trust_policy *b);
/* `b` may be NULL. The order of the records does not matter. */
bool anchor_equal(const struct anchor *a, const struct anchor *b);
void trust_policy_free(struct trust_policy *policy);

const struct anchor *trust_policy_anchor_at(const struct trust_policy *policy, struct name name);
/* The closest anchor at or above a name, or NULL. */
const struct anchor *trust_policy_anchor_for(const struct trust_policy *policy, struct name name);

/* The name whose zone answers this question. A DS or DS2 lives on the parent's side of its cut,
 * and so does any answer to the question for one. */
struct name trust_policy_subject(const struct trust_policy *policy, struct name name,
                                 uint16_t type);

/* NULL if it is unsupported or disabled. */
const struct algorithm *trust_policy_algorithm(const struct trust_policy *policy, uint8_t number);
bool trust_policy_supports_ds(const struct trust_policy *policy, struct ds ds);
/* REASON_SECURE if one of the records can lead to a key; else why the zone is insecure
 * (RFC 4035 5.2, RFC 6840 5.2). */
enum reason trust_policy_judge_ds(const struct trust_policy *policy, const struct rdata_list *ds);
/* The same for DS2 records, except that a malformed one is no ground for being insecure. */
enum reason trust_policy_judge_ds2(const struct trust_policy *policy,
                                   const struct rdata_list *records);
/* The same for an anchor, which may be NULL. */
enum reason trust_policy_judge_anchor(const struct trust_policy *policy,
                                      const struct anchor *anchor);
