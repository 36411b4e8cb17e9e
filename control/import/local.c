#include "control/import/local.h"

#include "control/import/access.h"
#include "control/import/sheets.h"
#include "dataplane/base/address.h"
#include "validator/base/util.h"
#include "validator/wire/name.h"

#define NXDOMAIN "CNAME ."
#define NODATA "CNAME *."

/* What a zone does with a name that has no record. */
enum effect {
    RESOLVES,
    APPLIES_RULE,
    REFUSES,
    REDIRECTS,
    GIVES_ZEROS
};

static const struct zone_type {
    const char *names;
    enum effect effect;
    const char *rule;
} zone_types[] = {
    {"transparent typetransparent inform always_transparent nodefault noview", RESOLVES,
     "CNAME rpz-passthru."},
    {"static always_nxdomain", APPLIES_RULE, NXDOMAIN},
    {"always_nodata", APPLIES_RULE, NODATA},
    {"deny inform_deny always_deny", APPLIES_RULE, "CNAME rpz-drop."},
    {"refuse always_refuse", REFUSES, NXDOMAIN},
    {"redirect inform_redirect", REDIRECTS},
    {"always_null", GIVES_ZEROS},
};

struct zone {
    struct statement *statement;
    const char *name, *type_name;
    const struct zone_type *type;
    struct sheet_choice choice;
    bool has_zones_below;
};

/* The server clause, or a view. */
struct scope {
    struct draft *draft;
    struct statement *clause;
    struct sheet_choice choice;
    json_t *sheets;
    json_t *zones;
    json_t *names;   /* that exist: true if it has records, false if only names below it have */
    bool must_yield; /* to rules for some clients, which `local-data` would come before */
};

/* NULL for the root. */
static const char *parent_of(const char *name)
{
    if (strcmp(name, ".") == 0)
        return NULL;
    while (*name != '.')
        name += 1 + (*name == '\\');
    return name[1] ? name + 1 : name;
}

static struct zone *closest_zone(const struct scope *scope, const char *name)
{
    for (; name; name = parent_of(name))
        if (draft_recall(scope->zones, name))
            return draft_recall(scope->zones, name);
    return NULL;
}

static const char *wildcard_of(struct draft *draft, const char *name)
{
    return draft_format(draft, "*.%s", strcmp(name, ".") == 0 ? "" : name);
}

static void add_rule(struct scope *scope, struct statement *from, struct sheet_choice choice,
                     const char *owner, const char *record)
{
    if (choice.kind != FOR_ALL && !*choice.audience) {
        draft_remark(scope->draft, from, REMARK_TODO,
                     "no access-control-tag or access-control-view gives this to a client, so it "
                     "is left out");
    } else if (draft_may_write(scope->draft, from)) {
        sheets_add(scope->draft, scope->sheets, choice, owner, record);
        from->became = from->became ?: "response-policy";
    }
}

/* These mean something else in a policy zone. */
static bool is_soa_or_ns(const char *record)
{
    for (int word = 0; word < 3; word++) {
        record += strspn(record, " \t");
        size_t length = strcspn(record, " \t");
        if ((length == 2 && !strncasecmp(record, "NS", 2)) ||
            (length == 3 && !strncasecmp(record, "SOA", 3)))
            return true;
        if (!(*record >= '0' && *record <= '9') && strncasecmp(record, "IN", 2) != 0)
            break;
        record += length;
    }
    return false;
}

static void add_record(struct scope *scope, struct statement *from, const struct zone *zone,
                       const char *owner, const char *record)
{
    struct draft *draft = scope->draft;
    struct sheet_choice choice = zone ? zone->choice : scope->choice;
    bool hides_zones = *owner == '*' && zone && zone->has_zones_below;
    bool prefers_rule = (scope->must_yield || hides_zones) && draft->write_to;
    choice.refuses = false;
    if (choice.kind == FOR_ALL && (!prefers_rule || is_soa_or_ns(record)))
        draft_set(draft, from, "local-data", draft_format(draft, "%s %s", owner, record));
    else if (is_soa_or_ns(record))
        draft_remark(draft, from, REMARK_NO_EQUIVALENT,
                     "a policy zone cannot answer with SOA or NS");
    else
        add_rule(scope, from, choice, owner, record);
}

static void read_zone(struct scope *scope, struct statement *statement)
{
    struct draft *draft = scope->draft;
    struct zone *zone = draft_allocate(draft, sizeof *zone);
    *zone = (struct zone){statement, draft_name(draft, statement->arguments[0]),
                          statement->arguments[1], .choice = scope->choice};
    for (size_t i = 0; i < COUNT_OF(zone_types); i++)
        if (words_have(zone_types[i].names, zone->type_name))
            zone->type = &zone_types[i];
    if (!zone->name || !zone->type) {
        draft_remark(draft, statement, REMARK_TODO,
                     "this name or type of zone has no equivalent; see 'response-policy'");
        return;
    }
    if (strcmp(zone->type_name, "nodefault") == 0) {
        draft_remark(draft, statement, REMARK_NOT_NEEDED, "sigward asks the farm for such zones");
        return;
    }
    const struct zone *twin = draft_recall(scope->zones, zone->name);
    if (twin)
        draft_remark(draft, twin->statement, REMARK_NOT_NEEDED, "a later line overrides it");
    zone->choice.refuses = zone->type->effect == REFUSES;
    draft_remember(scope->zones, zone->name, zone);
}

static void read_tags(struct scope *scope, struct statement *statement)
{
    const char *name = draft_name(scope->draft, statement->arguments[0]);
    struct zone *zone = name ? draft_recall(scope->zones, name) : NULL;
    if (!zone)
        return;
    zone->choice.kind = FOR_TAGS;
    zone->choice.audience = access_audience(scope->draft, "", statement->arguments[1]);
    scope->must_yield = true;
    statement->became = "response-policy";
    draft_may_write(scope->draft, statement);
}

static const char *reverse_name(struct draft *draft, const char *address)
{
    struct ip_address ip;
    if (!ip_parse(&ip, address))
        return NULL;
    const uint8_t *bytes = ip.bytes;
    if (!strchr(address, ':'))
        return draft_format(draft, "%u.%u.%u.%u.in-addr.arpa.", bytes[15], bytes[14], bytes[13],
                            bytes[12]);
    char digits[4 * sizeof ip.bytes + 1];
    for (size_t i = 0; i < sizeof ip.bytes; i++)
        snprintf(digits + 4 * i, 5, "%x.%x.", bytes[15 - i] & 15, bytes[15 - i] >> 4);
    return draft_format(draft, "%sip6.arpa.", digits);
}

/* Returns the owner, or NULL. local-data-ptr has "ADDRESS [TTL] [CLASS] NAME". */
static const char *split_record(struct draft *draft, const struct statement *statement,
                                const char **record)
{
    const char *text = statement->arguments[0] + strspn(statement->arguments[0], " \t");
    size_t length = 0;
    while (text[length] && !strchr(" \t", text[length]))
        length += 1 + (text[length] == '\\' && text[length + 1]);
    const char *first = draft_format(draft, "%.*s", (int)length, text);
    const char *rest = *record = text + length + strspn(text + length, " \t");
    if (!*rest)
        return NULL;
    if (strcmp(statement->key, "local-data") == 0)
        return draft_name(draft, first);
    const char *target = rest;
    for (const char *at = rest; *at; at++)
        if (strchr(" \t", *at) && at[1] && !strchr(" \t", at[1]))
            target = at + 1;
    *record = draft_format(draft, "%.*sPTR %s", (int)(target - rest), rest, target);
    return reverse_name(draft, first);
}

static void read_record(struct scope *scope, struct statement *statement)
{
    struct draft *draft = scope->draft;
    const char *record;
    const char *owner = split_record(draft, statement, &record);
    if (!owner || strncmp(owner, "*.", 2) == 0) {
        draft_remark(draft, statement, REMARK_TODO,
                     owner ? "Unbound takes the '*' literally, and sigward as a wildcard; add it "
                             "to 'local-data' if that is meant"
                           : "this is not a record; mend it, and import again");
        return;
    }
    const struct zone *zone = closest_zone(scope, owner);
    if (zone && strncmp(zone->type_name, "always_", strlen("always_")) == 0) {
        draft_remark(draft, statement, REMARK_NOT_NEEDED,
                     "its zone's type makes Unbound ignore it");
        return;
    }
    add_record(scope, statement, zone, owner, record);
    json_object_set_new_nocheck(scope->names, owner, json_true());
    if (zone && zone->type->effect == REDIRECTS && strcmp(owner, zone->name) == 0) {
        add_record(scope, statement, zone, wildcard_of(draft, owner), record);
        zone->statement->became = statement->became;
    }
    /* NXDOMAIN for a name between the record and its zone would deny the record too (RFC 8020). */
    for (const char *name = owner;
         zone && strcmp(zone->type_name, "static") == 0 && strcmp(name, zone->name) != 0;) {
        name = parent_of(name);
        if (!json_object_get(scope->names, name))
            json_object_set_new_nocheck(scope->names, name, json_false());
    }
}

/* The closest zone above it that does anything. */
static struct zone *zone_above(const struct scope *scope, const struct zone *zone)
{
    struct zone *above = closest_zone(scope, parent_of(zone->name));
    while (above && above->type->effect == RESOLVES)
        above = closest_zone(scope, parent_of(above->name));
    return above;
}

static void add_zone(struct scope *scope, const struct zone *zone)
{
    struct draft *draft = scope->draft;
    struct statement *from = zone->statement;
    const struct zone *above = zone_above(scope, zone);
    const char *owners[] = {wildcard_of(draft, zone->name), zone->name};
    size_t count = json_object_get(scope->names, zone->name) ? 1 : 2;
    enum effect effect = zone->type->effect;
    struct sheet_choice choice = zone->choice;
    if (effect == RESOLVES && above && above->choice.kind < choice.kind)
        choice = (struct sheet_choice){above->choice.kind, above->choice.audience};
    if (effect == REDIRECTS && !from->became)
        draft_remark(draft, from, REMARK_TODO, "none of this zone's records is imported");
    for (size_t i = 0; i < count && effect == GIVES_ZEROS; i++) {
        add_record(scope, from, zone, owners[i], "A 0.0.0.0");
        add_record(scope, from, zone, owners[i], "AAAA ::");
    }
    for (size_t i = 0; i < count && zone->type->rule && (effect != RESOLVES || above); i++)
        add_rule(scope, from, choice, owners[i], zone->type->rule);

    if (above && sheet_rank(above->choice) < sheet_rank(choice))
        draft_remark(draft, from, REMARK_TODO,
                     "a zone above this one is in an earlier policy zone, and wins; reorder "
                     "'response-policy' if that is wrong");
    else if (strcmp(zone->type_name, "typetransparent") == 0)
        draft_remark(draft, from, REMARK_DIFFERS,
                     "a name with local data has no records of other types");
    else if (effect == RESOLVES && above)
        draft_remark(draft, from, REMARK_DIFFERS, "its names pass all later policy zones too");
    else if (strncmp(zone->type_name, "inform", strlen("inform")) == 0)
        draft_remark(draft, from, REMARK_DIFFERS, "its queries are logged only by 'dnstap'");
    else if (effect == RESOLVES)
        draft_remark(draft, from, REMARK_NOT_NEEDED, "sigward resolves names without local data");
}

static void convert_scope(struct scope *scope)
{
    struct draft *draft = scope->draft;
    json_t *zones = scope->zones = json_object();
    scope->names = json_object();
    FOR_EACH_STATEMENT (statement, draft, scope->clause, "local-zone")
        read_zone(scope, statement);
    FOR_EACH_STATEMENT (statement, draft, scope->clause, "local-zone-tag")
        read_tags(scope, statement);
    for (void *at = json_object_iter(zones); at; at = json_object_iter_next(zones, at)) {
        struct zone *above = zone_above(scope, draft_recall(zones, json_object_iter_key(at)));
        if (above)
            above->has_zones_below = true;
    }
    FOR_EACH_STATEMENT (statement, draft, scope->clause, "local-data local-data-ptr")
        read_record(scope, statement);
    for (void *at = json_object_iter(zones); at; at = json_object_iter_next(zones, at))
        add_zone(scope, draft_recall(zones, json_object_iter_key(at)));
    const char *name;
    json_t *has_records;
    json_object_foreach (scope->names, name, has_records) {
        const struct zone *zone = closest_zone(scope, name);
        if (json_is_false(has_records))
            add_rule(scope, zone->statement, zone->choice, name, NODATA);
    }
    json_decref(zones);
    json_decref(scope->names);
}

void convert_local_zones(struct draft *draft)
{
    struct scope server = {draft, .choice = {FOR_ALL, ""}, .sheets = json_object()};
    bool has_shared = draft_next(draft, NULL, NULL, "local-zone local-data local-data-ptr");
    FOR_EACH_STATEMENT (view, draft, NULL, "view") {
        const char *name = draft_take(draft, view, "name", "", "client-group");
        view->became = "client-group";
        convert_scope(&(struct scope){
            draft, view, {FOR_VIEW, access_audience(draft, name, "")}, server.sheets});
        if (!is_yes(draft_take(draft, view, "view-first", "no", "client-group")) && has_shared)
            draft_remark(draft, draft_last(draft, view, "name") ?: view, REMARK_DIFFERS,
                         "the server's local zones apply to this view too, as with view-first");
    }
    server.must_yield = json_object_size(server.sheets) > 0;
    convert_scope(&server);
    sheets_finish(draft, server.sheets);
    json_decref(server.sheets);
}
