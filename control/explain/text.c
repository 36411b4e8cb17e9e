#include "control/explain/text.h"

#include <string.h>

#include "control/json/to_text.h"
#include "validator/base/util.h"
#include "validator/wire/records.h"

static bool is_set(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static bool says(const json_t *object, const char *key, const char *text)
{
    return strcmp(text_at(object, key), text) == 0;
}

static void add_omitted(json_t *lines, const char *indent, long long count, const char *what)
{
    if (count > 0)
        add_line(lines, "%sand %lld more %s", indent, count, what);
}

static void add_queries(json_t *lines, const json_t *node)
{
    size_t i;
    const json_t *query;
    json_array_foreach (json_object_get(node, "queries"), i, query) {
        if (*text_at(query, "resolver"))
            add_line(lines, "asked %s %s: %s from %s", text_at(query, "name"),
                     text_at(query, "type"), text_at(query, "rcode"), text_at(query, "resolver"));
        else
            add_line(lines, "asked %s %s: %s", text_at(query, "name"), text_at(query, "type"),
                     text_at(query, "failure"));
    }
}

static void add_record(json_t *lines, const json_t *record)
{
    const char *support = is_set(record, "supported") ? "" : ", unsupported";
    long long flags = number_at(record, "flags");
    if (json_object_get(record, "flags"))
        add_line(lines, "  key %lld %s, flags %lld%s%s%s", number_at(record, "key_tag"),
                 text_at(record, "algorithm"), flags, flags & DNSKEY_REVOKE ? ", revoked" : "",
                 support, is_set(record, "entry_point") ? ", entry point" : "");
    else if (json_object_get(record, "digest_type"))
        add_line(lines, "  for key %lld %s, digest type %lld%s%s%s", number_at(record, "key_tag"),
                 text_at(record, "algorithm"), number_at(record, "digest_type"), support,
                 *text_at(record, "signer_name") ? ", canonical signer name " : "",
                 text_at(record, "signer_name"));
    else
        add_line(lines, "  %s", text_at(record, "data"));
}

static void add_contents(json_t *lines, const json_t *set)
{
    size_t i;
    const json_t *each;
    json_array_foreach (json_object_get(set, "records"), i, each)
        add_record(lines, each);
    add_omitted(lines, "  ", number_at(set, "records_omitted"), "records");
    json_array_foreach (json_object_get(set, "signatures"), i, each)
        add_line(lines, "  signature by %s key %lld, %s to %s%s", text_at(each, "signer"),
                 number_at(each, "key_tag"), text_at(each, "inception"),
                 text_at(each, "expiration"),
                 says(each, "window", "past")     ? ", expired"
                 : says(each, "window", "future") ? ", not yet valid"
                                                  : "");
    add_omitted(lines, "  ", number_at(set, "signatures_omitted"), "signatures");
}

static void add_sets(json_t *lines, const json_t *node)
{
    size_t i;
    const json_t *set;
    json_array_foreach (json_object_get(node, "anchor"), i, set) {
        add_line(lines, "%s %s: trust anchor", text_at(set, "name"), text_at(set, "type"));
        add_contents(lines, set);
    }
    add_queries(lines, node);
    json_array_foreach (json_object_get(node, "rrsets"), i, set) {
        add_line(lines, "%s %s: %s", text_at(set, "name"), text_at(set, "type"),
                 is_set(set, "verified")                                   ? "verified"
                 : json_array_size(json_object_get(set, "signatures")) > 0 ? "not verified"
                                                                           : "unsigned");
        add_contents(lines, set);
    }
    add_omitted(lines, "", number_at(node, "rrsets_omitted"), "sets");
}

/* "bogus (key 1: signature has expired)" */
static json_t *verdict_phrase(const json_t *node)
{
    const json_t *verdict = json_object_get(node, "verdict");
    const char *security = text_at(verdict, "security");
    if (says(verdict, "security", "secure") || says(verdict, "security", "unchecked"))
        return json_string(security);
    if (json_object_get(verdict, "key_tag"))
        return json_sprintf("%s (key %lld: %s)", security, number_at(verdict, "key_tag"),
                            text_at(verdict, "why"));
    return json_sprintf("%s (%s)", security, text_at(verdict, "why"));
}

static const char *kind_phrase(const json_t *node)
{
    static const char *const phrases[][2] = {
        {"no_cut", ", no zone cut"},
        {"alias", ", an alias"},
        {"no_name", ", no such name"},
        {"no_data", ", no such type"},
    };
    for (size_t i = 0; i < COUNT_OF(phrases); i++)
        if (says(node, "kind", phrases[i][0]))
            return phrases[i][1];
    return "";
}

static bool is_failing(const json_t *report, const json_t *node)
{
    const json_t *failure = json_object_get(report, "failure");
    return says(failure, "name", text_at(node, "name")) && !says(failure, "at", "question") &&
           number_at(failure, "hop") == number_at(node, "hop");
}

json_t *text_of_node(const json_t *report, const json_t *node)
{
    json_t *lines = json_array();
    json_auto_t *verdict = verdict_phrase(node);
    char step[32] = "";
    if (number_at(node, "hop"))
        snprintf(step, sizeof step, "hop %lld, ", number_at(node, "hop"));
    add_line(lines, "%s%s%s: %s%s", step, text_at(node, "name"), kind_phrase(node),
             json_string_value(verdict) ?: "", is_failing(report, node) ? "  <== fails here" : "");
    add_signer_lines(lines, "", text_at(node, "name"), node);
    if (*text_at(node, "wildcard"))
        add_line(lines, "made from the wildcard %s", text_at(node, "wildcard"));
    add_sets(lines, node);
    return lines;
}

static void add_client(json_t *lines, const json_t *client)
{
    if (!client)
        return;
    add_line(lines, "for the client %s, in %s%s", text_at(client, "address"),
             *text_at(client, "group") ? "group " : "no group", text_at(client, "group"));
    if (*text_at(client, "subnet"))
        add_line(lines, "sent the subnet %s; the answer has scope %lld", text_at(client, "subnet"),
                 number_at(client, "scope"));
}

json_t *text_of_question(const json_t *report)
{
    json_t *lines = json_array();
    json_auto_t *verdict = verdict_phrase(report);
    add_line(lines, "%s %s: %s, %s", text_at(report, "name"), text_at(report, "type"),
             text_at(report, "rcode"), json_string_value(verdict) ?: "");
    add_line(lines, "judged at %s", text_at(report, "time"));
    add_client(lines, json_object_get(report, "client"));
    add_queries(lines, report);
    return lines;
}

json_t *text_of_conclusion(const json_t *report)
{
    json_t *lines = json_array();
    const json_t *failure = json_object_get(report, "failure");
    const json_t *verdict = json_object_get(report, "verdict");
    if (says(failure, "at", "hop"))
        add_line(lines, "fails at: hop %lld, %s, in %s", number_at(failure, "hop"),
                 text_at(failure, "name"), text_at(verdict, "zone"));
    else if (json_is_object(failure))
        add_line(lines, "fails at: the %s for %s", text_at(failure, "at"),
                 text_at(failure, "name"));
    if (json_is_object(failure))
        add_line(lines, "because: %s", text_at(verdict, "why"));
    if (*text_at(report, "advice"))
        add_line(lines, "what to do: %s", text_at(report, "advice"));
    const json_t *policy = json_object_get(report, "policy");
    if (policy && (!says(policy, "action", "none") ||
                   json_array_size(json_object_get(policy, "logged_by")) > 0))
        add_line(lines, "policy: %s", text_at(policy, "summary"));
    size_t i;
    const json_t *note;
    json_array_foreach (json_object_get(report, "notes"), i, note)
        add_line(lines, "note: %s", json_string_value(note));
    return lines;
}
