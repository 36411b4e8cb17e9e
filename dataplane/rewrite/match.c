#include "dataplane/rewrite/match.h"

/* Sections 5.6 and 5.7: the longest prefix, with IPv4 counted as if mapped, then the lowest
 * address. */
static bool match_addresses(const struct rule_table *table, const struct cached_answer *cached,
                            struct rule *best)
{
    if (!cached || !rule_table_has_addresses(table, TRIGGER_ANSWER))
        return false;
    bool found = false;
    uint16_t type;
    struct ip_address ip;
    struct rule rule;
    for (size_t place = 0; answer_next_address(cached, &place, &type, &ip);) {
        if (!rule_table_match_address(table, TRIGGER_ANSWER, &ip, &rule))
            continue;
        if (!found || rule.prefix.length > best->prefix.length ||
            (rule.prefix.length == best->prefix.length &&
             memcmp(&rule.prefix.ip, &best->prefix.ip, sizeof ip) < 0))
            *best = rule;
        found = true;
    }
    return found;
}

static bool match_client(const struct rule_table *table, const struct ip_address *client,
                         struct rule *rule)
{
    return client && rule_table_has_addresses(table, TRIGGER_CLIENT) &&
           rule_table_match_address(table, TRIGGER_CLIENT, client, rule);
}

static bool only_logs(const struct policy_zone *zone)
{
    return zone->has_override && zone->action == ACTION_LOG;
}

/* `addresses` is the answer, at its last step. */
static bool match_step(struct policy_match *match, const struct ip_address *client,
                       const struct rule_key *key, const struct cached_answer *addresses)
{
    struct rule *rule = &match->rule;
    for (size_t i = 0; i < match->policy->count; i++) {
        const struct policy_zone *zone = &match->policy->zones[i];
        const struct rule_table *table = zone->table;
        if (!table || !audience_has(&zone->audience, match->group) ||
            !(match_client(table, client, rule) || rule_table_match_name(table, key, rule) ||
              match_addresses(table, addresses, rule)))
            continue;
        if (only_logs(zone)) {
            match->logged |= UINT64_C(1) << i;
            continue;
        }
        match->zone = zone;
        match->table = table;
        if (zone->has_override) {
            rule->action = zone->action;
            rule->records = zone->records;
        }
        return true;
    }
    return false;
}

enum question_match policy_match_question(struct policy_match *match, const struct rule_key *key,
                                          uint16_t type)
{
    if (!match_step(match, match->client, key, NULL))
        return QUESTION_UNMATCHED;
    if (type != TYPE_A && type != TYPE_AAAA && type != TYPE_ANY)
        return QUESTION_DECIDES;
    for (const struct policy_zone *zone = match->policy->zones; zone < match->zone; zone++) {
        const struct rule_table *table = zone->table;
        if (table && audience_has(&zone->audience, match->group) && !only_logs(zone) &&
            rule_table_has_addresses(table, TRIGGER_ANSWER))
            return QUESTION_MAY_DECIDE;
    }
    return QUESTION_DECIDES;
}

static const struct cached_answer *addresses_at(const struct unpacked_answer *answer, size_t step)
{
    return step + 1 == answer->step_count ? answer->cached : NULL;
}

bool policy_match_answer(struct policy_match *match, const struct unpacked_answer *answer)
{
    struct rule_key key;
    for (size_t step = 0; step < answer->step_count; step++) {
        rule_key_init(&key, name_of(&answer->steps[step]));
        match->step = step;
        if (match_step(match, step == 0 ? match->client : NULL, &key, addresses_at(answer, step)))
            return true;
    }
    return false;
}

bool policy_touches_answer(const struct response_policy *policy,
                           const struct unpacked_answer *answer)
{
    struct rule_key key;
    struct rule rule;
    for (size_t step = 0; step < answer->step_count; step++) {
        rule_key_init(&key, name_of(&answer->steps[step]));
        for (size_t i = 0; i < policy->count; i++) {
            const struct rule_table *table = policy->zones[i].table;
            if (table && (rule_table_match_name(table, &key, &rule) ||
                          match_addresses(table, addresses_at(answer, step), &rule)))
                return true;
        }
    }
    return false;
}

bool policy_has_client_rules(const struct response_policy *policy)
{
    for (size_t i = 0; i < policy->count; i++) {
        const struct rule_table *table = policy->zones[i].table;
        if (table && rule_table_has_addresses(table, TRIGGER_CLIENT))
            return true;
    }
    return false;
}

bool policy_touches_client(const struct response_policy *policy, const struct ip_address *client)
{
    struct rule rule;
    for (size_t i = 0; i < policy->count; i++) {
        const struct rule_table *table = policy->zones[i].table;
        if (table && match_client(table, client, &rule))
            return true;
    }
    return false;
}
