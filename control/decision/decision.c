#include "control/decision/decision.h"

#include <stdlib.h>

#include "control/json/to_json.h"
#include "dataplane/rewrite/match.h"

static const char *const action_names[] = {
    [ACTION_NXDOMAIN] = "nxdomain", [ACTION_NODATA] = "nodata",     [ACTION_PASS] = "pass",
    [ACTION_DROP] = "drop",         [ACTION_TCP_ONLY] = "tcp-only", [ACTION_DATA] = "data",
    [ACTION_REFUSE] = "refuse",     [ACTION_LOG] = "log",
};

static struct policy_match match_for(const struct settings *settings,
                                     const struct ip_address *client)
{
    return (struct policy_match){settings->response_policy, client,
                                 client ? group_of(&settings->groups, client) : NO_GROUP};
}

static bool is_local(const struct settings *settings, const struct rule_key *key)
{
    return settings->local_data &&
           rule_table_match_name(settings->local_data, key, &(struct rule){0});
}

bool decision_needs_no_answer(const struct settings *settings, struct question question,
                              const struct ip_address *client)
{
    struct rule_key key;
    rule_key_init(&key, question.name);
    struct policy_match match = match_for(settings, client);
    return is_local(settings, &key) || !match.policy ||
           policy_match_question(&match, &key, question.type) == QUESTION_DECIDES;
}

/* As it was written, without the final dot. */
static json_t *source_to_json(const struct policy_zone *zone)
{
    char text[NAME_TEXT_SIZE];
    name_to_text(name_of(&zone->name), text);
    return json_stringn(text, strlen(text) - 1);
}

static json_t *trigger_to_json(const struct rule *rule)
{
    char text[NAME_TEXT_SIZE];
    if (rule->trigger == TRIGGER_CLIENT || rule->trigger == TRIGGER_ANSWER)
        return json_string(prefix_to_text(&rule->prefix, text));
    bool is_wildcard = rule->trigger == TRIGGER_WILDCARD;
    return json_sprintf("%s%s", is_wildcard ? "*." : "",
                        is_wildcard && rule->name.labels == 0 ? ""
                                                              : name_to_text(rule->name, text));
}

static void describe_rule(json_t *decision, const struct policy_match *match, struct name at)
{
    const struct rule *rule = &match->rule;
    struct cursor records = cursor_over(rule->records.data, rule->records.size);
    bool redirects = rule->action == ACTION_DATA && cursor_u16(&records) == TYPE_CNAME;
    json_set_text(decision, "action", redirects ? "redirect" : action_names[rule->action]);
    json_object_set_new(decision, "source", source_to_json(match->zone));
    json_set_text(decision, "trigger",
                  rule->trigger == TRIGGER_CLIENT   ? "client"
                  : rule->trigger == TRIGGER_ANSWER ? "address"
                                                    : "name");
    json_object_set_new(decision, "rule", trigger_to_json(rule));
    json_object_set_new(decision, "at", json_name(at));
    if (redirects) {
        struct name_buf target;
        cursor_take(&records, DNS_RECORD_FIXED_SIZE - 2);
        json_object_set_new(decision, "target", json_name(name_read(&records, &target)));
    }
}

/* The data that a client without CD is served, or NULL. */
static struct answer_item *served_data(const struct settings *settings, struct question question,
                                       const struct answer *answer)
{
    bool is_served = answer && answer->has_data &&
                     (!reason_is_failure(answer->verdict.reason) || settings->log_only);
    return is_served ? cached_answer_new(question, answer, 0) : NULL;
}

static void describe_policy(json_t *decision, const struct settings *settings,
                            const struct rule_key *key, uint16_t type, const struct answer *answer,
                            const struct ip_address *client)
{
    struct question question = {key->name, type};
    struct policy_match match = match_for(settings, client);
    struct answer_item *item = served_data(settings, question, answer);
    struct unpacked_answer *unpacked = item ? malloc(sizeof *unpacked) : NULL;
    if (unpacked) {
        answer_unpack(unpacked, question, answer_item_value(item), 0);
        policy_match_answer(&match, unpacked);
    } else {
        policy_match_question(&match, key, type);
    }
    if (match.zone)
        describe_rule(decision, &match,
                      unpacked ? name_of(&unpacked->steps[match.step]) : key->name);
    free(unpacked);
    free(item);
    if (!match.logged)
        return;
    json_t *logged = json_array();
    for (uint64_t left = match.logged; left; left &= left - 1)
        json_array_append_new(logged, source_to_json(&match.policy->zones[__builtin_ctzll(left)]));
    json_object_set_new(decision, "logged_by", logged);
}

static const char *field(const json_t *decision, const char *key)
{
    return json_string_value(json_object_get(decision, key)) ?: "";
}

static json_t *summarize(const json_t *decision)
{
    const char *target = field(decision, "target");
    if (*field(decision, "rule"))
        return json_sprintf("%s%s%s, by the rule on the %s %s in %s", field(decision, "action"),
                            *target ? " to " : "", target, field(decision, "trigger"),
                            field(decision, "rule"), field(decision, "source"));
    if (*field(decision, "source"))
        return json_string("answered from local data");
    const char *logger =
        json_string_value(json_array_get(json_object_get(decision, "logged_by"), 0));
    return logger ? json_sprintf("not changed, but logged by %s", logger)
                  : json_string("no rule applies");
}

json_t *decision_to_json(const struct settings *settings, struct question question,
                         const struct answer *answer, const struct ip_address *client)
{
    struct rule_key key;
    rule_key_init(&key, question.name);
    json_t *decision = json_pack("{ss}", "action", "none");
    if (is_local(settings, &key)) {
        json_set_text(decision, "action", action_names[ACTION_DATA]);
        json_set_text(decision, "source", "local-data");
    } else if (settings->response_policy) {
        describe_policy(decision, settings, &key, question.type, answer, client);
    }
    unsigned group = match_for(settings, client).group;
    if (group != NO_GROUP)
        json_set_text(decision, "group", group_name(&settings->groups, group));
    json_object_set_new(decision, "summary", summarize(decision));
    return decision;
}
