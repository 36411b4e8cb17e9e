/* Which response policy rule decides, by draft-vixie-dnsop-dns-rpz-00 section 5: the earlier alias
 * step, then the earlier zone, then the client's address before the name before the answer's
 * addresses. Any thread; nothing here allocates. */
#pragma once

#include "dataplane/rewrite/unpacked.h"
#include "dataplane/rules/rule_table.h"
#include "dataplane/settings/response_policy.h"

struct policy_match {
    /* Set by the caller. The rest starts zeroed. */
    const struct response_policy *policy;
    const struct ip_address *client; /* NULL: rules on the client are passed over */
    unsigned group;

    uint64_t logged;                /* a bit for each zone that matched, but only logs */
    const struct policy_zone *zone; /* that decides; NULL if none does */
    const struct rule_table *table; /* as it was then */
    struct rule rule;               /* with the zone's own action, if it has one */
    size_t step;                    /* of the alias chain */
};

enum question_match {
    QUESTION_UNMATCHED,
    QUESTION_DECIDES,
    QUESTION_MAY_DECIDE, /* unless an earlier zone has a rule on the answer's addresses */
};

/* Without an answer. rule.name points into the key's name. */
enum question_match policy_match_question(struct policy_match *match, const struct rule_key *key,
                                          uint16_t type);
/* Returns whether a rule decides. rule.name points into the answer. */
bool policy_match_answer(struct policy_match *match, const struct unpacked_answer *answer);

/* Whether any zone has a rule for the answer, for whatever group. Rules on clients do not count. */
bool policy_touches_answer(const struct response_policy *policy,
                           const struct unpacked_answer *answer);
bool policy_has_client_rules(const struct response_policy *policy);
bool policy_touches_client(const struct response_policy *policy, const struct ip_address *client);
