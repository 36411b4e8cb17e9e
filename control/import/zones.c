#include "control/import/zones.h"

#include "control/import/access.h"
#include "control/import/listeners.h"
#include "validator/base/util.h"

enum {
    LONGEST_LIST = 8192, /* characters, of one zone's addresses: more than sigward would take */
};

/* Zones with the same resolvers share a pool, since there can be only so many. */
struct pool_draft {
    const char *name;
    json_t *suffixes;
};

struct farm_draft {
    json_t *pools; /* from the resolvers' addresses, as one text */
    json_t *zones; /* that have been seen */
    bool all_use_tls;
};

/* Its resolvers, split by spaces. */
static const char *list_resolvers(struct draft *draft, struct statement *clause)
{
    FOR_EACH_STATEMENT (host, draft, clause, "forward-host stub-host")
        draft_remark(draft, host, REMARK_TODO,
                     "sigward takes no host names; add this one's addresses to 'upstream'");
    const char *all = "";
    FOR_EACH_STATEMENT (resolver, draft, clause, "forward-addr stub-addr") {
        const char *given = resolver->arguments[0];
        const char *address =
            convert_address(draft, draft_format(draft, "%.*s", (int)strcspn(given, "#"), given),
                            "53", &(struct address){0});
        if (!address)
            draft_remark(draft, resolver, REMARK_TODO,
                         "this is not an address; mend it, and import again");
        else if (strlen(all) > LONGEST_LIST)
            draft_remark(draft, resolver, REMARK_TODO, "this zone has too many addresses");
        else if (!words_have(all, address))
            all = draft_format(draft, "%s%s ", all, address);
        resolver->became = "upstream";
    }
    return all;
}

static void add_resolvers(struct draft *draft, const char *resolvers, const char *options)
{
    for (const char *end; (end = strchr(resolvers, ' ')); resolvers = end + 1)
        draft_set(draft, NULL, "upstream",
                  draft_format(draft, "%.*s%s", (int)(end - resolvers), resolvers, options));
}

static void add_to_pool(struct draft *draft, struct farm_draft *farm, const char *resolvers,
                        const char *zone)
{
    struct pool_draft *pool = draft_recall(farm->pools, resolvers);
    if (!pool) {
        pool = draft_allocate(draft, sizeof *pool);
        pool->name = draft_format(draft, "pool-%zu", json_object_size(farm->pools) + 1);
        pool->suffixes = json_array();
        draft_remember(farm->pools, resolvers, pool);
        add_resolvers(draft, resolvers, draft_format(draft, ",pool=%s", pool->name));
    }
    json_array_append_new(pool->suffixes, json_string_nocheck(zone));
}

/* Why the clause cannot be converted, or NULL. */
static const char *obstacle(struct draft *draft, const struct farm_draft *farm,
                            struct statement *clause, const char *zone)
{
    if (!zone)
        return "this has no domain name; mend it, and import again";
    if (json_object_get(farm->zones, zone))
        return "an earlier clause has the same name, and is imported; check which one you want";
    const char *tls = draft_take(draft, clause,
                                 "forward-tls-upstream forward-ssl-upstream stub-tls-upstream "
                                 "stub-ssl-upstream",
                                 "no", "upstream");
    if (is_yes(tls) || farm->all_use_tls)
        return "sigward asks its farm without TLS; keep this in a resolver of the farm";
    if (strcmp(clause->key, "stub-zone") == 0 && strcmp(zone, ".") == 0)
        return "sigward does not follow referrals; keep this in a resolver of the farm";
    return NULL;
}

static void convert_forwarder(struct draft *draft, struct farm_draft *farm,
                              struct statement *clause)
{
    const char *zone = draft_name(draft, draft_take(draft, clause, "name", "", NULL));
    const char *problem = obstacle(draft, farm, clause, zone);
    const char *resolvers = problem ? "" : list_resolvers(draft, clause);
    if (!*resolvers) {
        draft_remark_clause(draft, clause, REMARK_TODO,
                            problem ?: "this zone has no address to ask; keep it in the farm");
        return;
    }
    json_object_set_new_nocheck(farm->zones, zone, json_true());
    struct statement *name = draft_last(draft, clause, "name");
    clause->became = name->became = strcmp(zone, ".") == 0 ? "upstream" : "pool";
    if (strcmp(zone, ".") == 0)
        add_resolvers(draft, resolvers, "");
    else
        add_to_pool(draft, farm, resolvers, zone);
    if (strcmp(clause->key, "stub-zone") == 0)
        draft_remark(draft, name, REMARK_DIFFERS,
                     "sigward asks these servers as it asks resolvers, and follows no referral; "
                     "if the zone has delegations, keep the stub zone in the farm instead");
    FOR_EACH_STATEMENT (option, draft, clause,
                        "forward-first stub-first forward-no-cache stub-no-cache stub-prime")
        draft_remark(draft, option,
                     is_yes(option->arguments[0]) ? REMARK_NO_EQUIVALENT : REMARK_NOT_NEEDED,
                     "sigward asks only the resolvers that it is given, and always caches");
}

static void add_pool(struct draft *draft, const struct pool_draft *pool)
{
    size_t size = strlen(pool->name) + 1;
    for (size_t i = 0; i < json_array_size(pool->suffixes); i++)
        size += strlen(",suffix=") + json_string_length(json_array_get(pool->suffixes, i));
    char *text = draft_allocate(draft, size);
    char *end = stpcpy(text, pool->name);
    for (size_t i = 0; i < json_array_size(pool->suffixes); i++)
        end = stpcpy(stpcpy(end, ",suffix="), json_string_value(json_array_get(pool->suffixes, i)));
    draft_set(draft, NULL, "pool", text);
    json_decref(pool->suffixes);
}

void convert_forwarders(struct draft *draft)
{
    struct farm_draft farm = {
        json_object(), json_object(),
        is_yes(draft_take(draft, NULL, "tls-upstream ssl-upstream", "no", NULL))};
    FOR_EACH_STATEMENT (clause, draft, NULL, "forward-zone stub-zone")
        convert_forwarder(draft, &farm, clause);
    for (void *at = json_object_iter(farm.pools); at; at = json_object_iter_next(farm.pools, at))
        add_pool(draft, draft_recall(farm.pools, json_object_iter_key(at)));
    if (!json_object_get(farm.zones, "."))
        draft_remark(draft, NULL, REMARK_TODO,
                     "sigward does not recurse, and will not start without a resolver to ask. Move "
                     "this Unbound to another address or port, and add that to 'upstream', as in "
                     "upstream: [\"127.0.0.1:5335\"]");
    json_decref(farm.pools);
    json_decref(farm.zones);
}

/* The options that name the zone's source, or "". With a primary or a URL, the file is only
 * Unbound's copy. */
static const char *policy_source(struct draft *draft, struct statement *clause)
{
    const char *options = "";
    FOR_EACH_STATEMENT (primary, draft, clause, "primary master") {
        const char *address =
            convert_address(draft, primary->arguments[0], "53", &(struct address){0});
        if (strlen(options) > LONGEST_LIST)
            draft_remark(draft, primary, REMARK_TODO, "this zone has too many addresses");
        else if (address)
            options = draft_format(draft, "%s,primary=%s", options, address);
        else
            draft_remark(draft, primary, REMARK_TODO,
                         "sigward transfers from an address, without TLS; give primary=ADDR");
        primary->became = "response-policy";
    }
    FOR_EACH_STATEMENT (url, draft, clause, "url") {
        if (*options)
            draft_remark(draft, url, REMARK_NO_EQUIVALENT,
                         "a policy zone has one kind of source, and one URL");
        else
            options = draft_format(draft, ",%s,format=rpz",
                                   draft_option(draft, "url", url->arguments[0]));
        url->became = "response-policy";
    }
    struct statement *file = draft_last(draft, clause, "zonefile");
    if (file && *options) {
        draft_remark(draft, file, REMARK_DIFFERS,
                     "sigward keeps its own copy, if 'state-dir' is set");
    } else if (file && *file->arguments[0]) {
        options = draft_format(draft, ",%s,format=rpz",
                               draft_option(draft, "file", draft_path(draft, file->arguments[0])));
        file->became = "response-policy";
    }
    return options;
}

static const char *policy_action(struct draft *draft, struct statement *clause)
{
    static const char *const actions[][2] = {
        {"nxdomain", "nxdomain"}, {"nodata", "nodata"}, {"passthru", "pass"},
        {"drop", "drop"},         {"disabled", "log"},
    };
    const char *given = draft_take(draft, clause, "rpz-action-override", NULL, "response-policy");
    const char *target = draft_take(draft, clause, "rpz-cname-override", "", "response-policy");
    if (!given)
        return "";
    if (strcmp(given, "cname") == 0 && draft_name(draft, target))
        return draft_format(draft, ",redirect=%s", draft_name(draft, target));
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        if (strcmp(given, actions[i][0]) == 0)
            return draft_format(draft, ",action=%s", actions[i][1]);
    draft_remark(draft, draft_last(draft, clause, "rpz-action-override"), REMARK_TODO,
                 "sigward has no such override, so each rule's own action applies");
    return "";
}

static void convert_policy_zone(struct draft *draft, struct statement *clause)
{
    const char *zone = draft_name(draft, draft_take(draft, clause, "name", "", "response-policy"));
    const char *tags = draft_take(draft, clause, "tags", "", "response-policy");
    const char *audience = access_audience(draft, "", tags);
    if (*tags && !*audience) {
        draft_remark_clause(
            draft, clause, REMARK_TODO,
            "no access-control-tag gives a client these tags, so the zone is left out");
        return;
    }
    const char *source = policy_source(draft, clause);
    if (!zone || !*source) {
        draft_remark_clause(draft, clause, REMARK_TODO,
                            "this policy zone has no name or no source that sigward can use");
        return;
    }
    draft_set(
        draft, clause, "response-policy",
        draft_format(draft, "%s%s%s%s", zone, source, policy_action(draft, clause), audience));
    FOR_EACH_STATEMENT (notifier, draft, clause, "allow-notify")
        draft_remark(draft, notifier, REMARK_DIFFERS,
                     "sigward takes NOTIFY from the zone's primaries");
    FOR_EACH_STATEMENT (log, draft, clause, "rpz-log rpz-log-name")
        draft_remark(draft, log, REMARK_NO_EQUIVALENT,
                     "hits show in sigwardctl policy list, in the metrics and in dnstap");
    FOR_EACH_STATEMENT (other, draft, clause, "rpz-signal-nxdomain-ra for-downstream")
        draft_remark(draft, other, REMARK_NO_EQUIVALENT, "sigward has no such setting");
}

void convert_policy_zones(struct draft *draft)
{
    FOR_EACH_STATEMENT (clause, draft, NULL, "rpz")
        convert_policy_zone(draft, clause);
}
