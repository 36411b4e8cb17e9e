#include "control/explain/command.h"

#include <arpa/inet.h>
#include <stdlib.h>

#include "control/decision/decision.h"
#include "control/explain/chain_json.h"
#include "control/explain/diagnosis.h"
#include "control/explain/render.h"
#include "control/json/to_json.h"
#include "control/json/to_text.h"
#include "validator/base/util.h"

enum link_question {
    ASKS_DS,
    ASKS_DS2,
    ASKS_DNSKEY,
    LINK_QUESTIONS,
};

/* Its arrays are bounded by the validator's budget of links, aliases and retries. */
struct explanation {
    const struct explainer *explainer;
    struct call *call;
    struct stub_query *query;
    bool as_dot;
    struct name_buf name;
    uint16_t type;
    struct client_identity client; /* zeroed without --client */
    json_t *links;
    json_t *queries; /* the answer's, and then those of the link in progress */
    struct kept_response {
        struct name_buf name;
        uint8_t *wire;
        size_t size;
    } kept[LINK_QUESTIONS];
    size_t settled_queries; /* how many are known to be the answer's */
};

static const struct trust_policy *trust_policy_of(const struct explanation *explanation)
{
    return &explanation->explainer->workers->settings->policy;
}

static void forget_responses(struct explanation *explanation)
{
    for (size_t i = 0; i < LINK_QUESTIONS; i++) {
        free(explanation->kept[i].wire);
        explanation->kept[i].wire = NULL;
    }
}

static void explanation_free(struct explanation *explanation)
{
    forget_responses(explanation);
    json_decref(explanation->links);
    json_decref(explanation->queries);
    free(explanation);
}

static void keep_response(struct explanation *explanation, struct question question,
                          struct bytes response)
{
    const uint16_t types[] = {[ASKS_DS] = TYPE_DS,
                              [ASKS_DS2] = trust_policy_of(explanation)->ds2_type,
                              [ASKS_DNSKEY] = TYPE_DNSKEY};
    for (size_t i = 0; i < LINK_QUESTIONS; i++) {
        struct kept_response *kept = &explanation->kept[i];
        if (types[i] != question.type)
            continue;
        free(kept->wire);
        name_store(&kept->name, question.name);
        kept->size = response.size;
        kept->wire = malloc(response.size);
        if (kept->wire)
            memcpy(kept->wire, response.data, response.size);
    }
}

static void fetched(void *context, struct question question, const struct address *resolver,
                    enum reason reason, struct bytes response)
{
    struct explanation *explanation = context;
    json_t *query = json_pack("{so so}", "name", json_name(question.name), "type",
                              json_rr_type(trust_policy_of(explanation), question.type));
    char address[ADDRESS_TEXT_SIZE];
    if (reason) {
        json_set_text(query, "failure", reason_table[reason].sentence);
    } else {
        json_set_text(query, "resolver", address_to_text(resolver, address));
        json_object_set_new(query, "rcode", json_rcode(load16(response.data + 2) & FLAG_RCODE));
    }
    json_array_append_new(explanation->queries, query);
    if (explanation->settled_queries == 0) /* the first is never a link's */
        explanation->settled_queries = 1;
    else if (!reason)
        keep_response(explanation, question, response);
}

/* A link's queries are the latest, and all for its name. */
static json_t *take_queries(struct explanation *explanation, const char *name)
{
    json_t *all = explanation->queries;
    json_t *taken = json_array();
    for (size_t count; (count = json_array_size(all)) > explanation->settled_queries &&
                       strcmp(text_at(json_array_get(all, count - 1), "name"), name) == 0;) {
        json_array_insert(taken, 0, json_array_get(all, count - 1));
        json_array_remove(all, count - 1);
    }
    explanation->settled_queries = json_array_size(all);
    return taken;
}

static void linked(void *context, const struct validation *link)
{
    struct explanation *explanation = context;
    const struct trust_link *trust = validation_trust_link(link);
    struct bytes responses[LINK_QUESTIONS];
    size_t count = 0;
    for (size_t i = 0; trust && i < LINK_QUESTIONS; i++) {
        const struct kept_response *kept = &explanation->kept[i];
        if (kept->wire && name_equal(name_of(&kept->name), trust_link_name(trust)))
            responses[count++] = (struct bytes){kept->wire, kept->size};
    }
    json_t *node =
        trust_link_to_json(link, responses, count, workers_time(explanation->explainer->workers));
    json_object_set_new(node, "queries", take_queries(explanation, text_at(node, "name")));
    json_array_append_new(explanation->links, node);
    forget_responses(explanation);
}

/* What a client that sets neither DO nor CD gets, if validation is enforced. */
static unsigned rcode_of(const struct answer *answer)
{
    if (reason_is_failure(answer->verdict.reason))
        return RCODE_SERVFAIL;
    return answer->nxname ? RCODE_NXDOMAIN : answer->rcode;
}

static json_t *client_to_json(const struct explanation *explanation)
{
    const struct client_groups *groups = &explanation->explainer->workers->settings->groups;
    const struct client_identity *client = &explanation->client;
    const struct ip_address *ip = &client->header.source.ip;
    char text[ADDRESS_TEXT_SIZE];
    inet_ntop(ip_family(ip), ip_native(ip, &(size_t){0}), text, sizeof text);
    json_t *object = json_pack("{ss}", "address", text);
    if (group_of(groups, ip) != NO_GROUP)
        json_set_text(object, "group", group_name(groups, group_of(groups, ip)));
    if (client->subnet.length > 0) {
        json_set_text(object, "subnet", prefix_to_text(&client->subnet, text));
        json_set_number(object, "scope", stub_query_scope(explanation->query));
    }
    return object;
}

static void done(void *context, const struct validation *validation)
{
    struct explanation *explanation = context;
    const struct explainer *explainer = explanation->explainer;
    struct call *call = explanation->call;
    const struct answer *answer = validation_answer(validation);
    struct question question = {name_of(&explanation->name), explanation->type};
    uint64_t now = workers_time(explainer->workers);
    json_t *report =
        json_pack("{so so so so so sO sO so}", "name", json_name(question.name), "type",
                  json_rr_type(trust_policy_of(explanation), question.type), "time",
                  json_time((uint32_t)now, now), "rcode", json_rcode(rcode_of(answer)), "verdict",
                  json_verdict(answer->verdict), "queries", explanation->queries, "links",
                  explanation->links, "hops", alias_steps_to_json(validation, now));
    const struct proxy_header *header = &explanation->client.header;
    json_object_set_new(report, "policy",
                        decision_to_json(explainer->workers->settings, question, answer,
                                         header->has_addresses ? &header->source.ip : NULL));
    if (header->has_addresses)
        json_object_set_new(report, "client", client_to_json(explanation));
    diagnosis_add(report, explainer->workers, explainer->configured, question, &explanation->client,
                  answer->verdict);
    json_object_set_new(report, "text",
                        explanation->as_dot ? render_dot(report) : render_tree(report));
    explanation_free(explanation);
    call->reply(call, report);
}

static void client_left(void *context)
{
    struct explanation *explanation = context;
    stub_query_cancel(explanation->query);
    explanation_free(explanation);
}

/* As if it had asked our first address by UDP. */
static bool read_client(struct explanation *explanation, const char *text)
{
    const struct address_list *listen = &explanation->explainer->workers->settings->listen;
    struct proxy_header *header = &explanation->client.header;
    header->has_addresses = true;
    if (listen->count > 0)
        header->destination = listen->items[0];
    return address_parse(&header->source, text, DNS_PORT);
}

/* NULL, or the error to return. */
static json_t *read_arguments(struct explanation *explanation, const struct call *call)
{
    const char *words[2] = {NULL, "A"};
    size_t count = 0;
    for (size_t i = 0; i < call->count; i++) {
        if (strcasecmp(call->arguments[i], "--dot") == 0) {
            explanation->as_dot = true;
        } else if (strcasecmp(call->arguments[i], "--client") == 0) {
            if (++i == call->count || !read_client(explanation, call->arguments[i]))
                return call_error("--client takes an address, such as 192.0.2.1");
        } else if (count++ < COUNT_OF(words)) {
            words[count - 1] = call->arguments[i];
        }
    }
    if (count == 0 || count > COUNT_OF(words))
        return call_error("usage: explain NAME [TYPE] [--dot] [--client ADDR]");
    explanation->type = question_type_named(trust_policy_of(explanation), words[1]);
    if (explanation->type == 0)
        return call_error("%.40s is not a type to ask for; write one such as AAAA or TYPE65",
                          words[1]);
    return call_read_name(words[0], &explanation->name);
}

static json_t *run_explain(struct call *call)
{
    static const struct stub_query_hooks hooks = {fetched, linked, done};
    struct explanation *explanation = malloc(sizeof *explanation);
    if (!explanation)
        return call_error("memory is short; try again later");
    *explanation = (struct explanation){
        .explainer = call->owner, .call = call, .links = json_array(), .queries = json_array()};
    json_t *refusal = read_arguments(explanation, call);
    struct question question = {name_of(&explanation->name), explanation->type};
    if (!refusal) {
        identity_settle(&explanation->client, &explanation->explainer->workers->settings->plan,
                        question);
        explanation->query =
            stub_query_start_for(explanation->explainer->stub, trust_policy_of(explanation),
                                 question, &explanation->client, &hooks, explanation);
    }
    if (!explanation->query) {
        explanation_free(explanation);
        return refusal ?: call_error("too many inquiries are under way; try again shortly");
    }
    call->abandoned = client_left;
    call->context = explanation;
    return NULL;
}

const struct command explain_commands[] = {
    {"explain", "NAME [TYPE] [--dot] [--client ADDR]",
     "validate it afresh, and show the chain of trust", 1, 5, run_explain},
    {0},
};
