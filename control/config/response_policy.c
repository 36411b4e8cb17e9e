#include "control/config/response_policy.h"

#include <stdlib.h>
#include <unistd.h>

#include "control/config/config.h"
#include "control/config/options.h"
#include "control/rewrite/download.h"
#include "control/rewrite/key_file.h"
#include "control/rewrite/spec.h"

enum {
    URL_REFRESH = 3600,
    MAX_REFRESH = 30 * 86400,
};

/* One source, while its options are read. */
struct draft {
    const struct client_groups *groups;
    struct policy_zone *zone;
    struct source_spec *spec;
    uint8_t *redirect;
    unsigned redirect_count;
    bool has_action, has_refresh;
};

static bool set_kind(struct draft *draft, enum source_kind kind, struct error *error)
{
    enum source_kind before = draft->spec->kind;
    draft->spec->kind = kind;
    return before == SOURCE_NONE || (before == kind && kind == SOURCE_TRANSFER) ||
           fail(error, "it has two sources; give one file=, one url=, or some primary=");
}

static bool set_file(struct draft *draft, const char *value, struct error *error)
{
    snprintf(draft->spec->location, sizeof draft->spec->location, "%s", value);
    return set_kind(draft, SOURCE_FILE, error);
}

static bool set_url(struct draft *draft, const char *value, struct error *error)
{
    snprintf(draft->spec->location, sizeof draft->spec->location, "%s", value);
    return set_kind(draft, SOURCE_URL, error) && download_check_url(value, error);
}

static bool add_primary(struct draft *draft, const char *value, struct error *error)
{
    struct primaries *primaries = &draft->spec->primaries;
    if (primaries->count == MAX_PRIMARIES)
        return fail(error, "too many primaries; give at most %d", MAX_PRIMARIES);
    struct address *address = &primaries->addresses[primaries->count++];
    if (!address_parse(address, value, DNS_PORT) || ip_is_wildcard(&address->ip))
        return fail(error,
                    "'%s' is not a primary's address; write it as in 192.0.2.1 or "
                    "[2001:db8::1]:5353",
                    value);
    draft->zone->primaries = primaries;
    return set_kind(draft, SOURCE_TRANSFER, error);
}

/* As `dig -y` takes it, or its secret alone; perhaps after the configuration's folder. */
static bool is_key_itself(const char *value)
{
    return (strchr(value, ':') || value[strlen(value) - 1] == '=') && access(value, F_OK) != 0;
}

static bool set_key(struct draft *draft, const char *value, struct error *error)
{
    if (is_key_itself(value))
        return fail(error, "tsig-file= takes a path; put the key in a file, and name that");
    snprintf(draft->spec->key_file, sizeof draft->spec->key_file, "%s", value);
    return key_file_read(&draft->spec->primaries.key, value, error);
}

static bool set_format(struct draft *draft, const char *value, struct error *error)
{
    return list_format_parse(&draft->spec->format, value) ||
           fail(error, "'%s' is unknown; choose one of auto|rpz|domains|hosts|adblock|csv", value);
}

static bool set_refresh(struct draft *draft, const char *value, struct error *error)
{
    draft->has_refresh = true;
    return parse_number(&(struct key){.max = MAX_REFRESH}, &draft->spec->refresh, value, error);
}

static bool set_action(struct draft *draft, const char *value, struct error *error)
{
    static const struct key key = {.argument = "nxdomain|nodata|refuse|drop|pass|log"};
    static const enum action actions[] = {ACTION_NXDOMAIN, ACTION_NODATA, ACTION_REFUSE,
                                          ACTION_DROP,     ACTION_PASS,   ACTION_LOG};
    unsigned place;
    if (!parse_choice(&key, &place, value, error))
        return false;
    draft->has_action = draft->zone->has_override = true;
    draft->zone->action = actions[place];
    return true;
}

static bool add_record(struct draft *draft, uint16_t type, struct bytes data, struct error *error)
{
    struct policy_zone *zone = draft->zone;
    if (zone->records.size > 0 && (type == TYPE_CNAME || load16(draft->redirect) == TYPE_CNAME))
        return fail(error, "a name cannot stand beside another redirect; give one name, or "
                           "only addresses");
    uint8_t record[DNS_RECORD_FIXED_SIZE + NAME_MAX_SIZE];
    size_t size = DNS_RECORD_FIXED_SIZE + data.size;
    store16(record, type);
    store16(record + 2, CLASS_IN);
    store32(record + 4, LIST_TTL);
    store16(record + 8, (uint16_t)data.size);
    memcpy(record + DNS_RECORD_FIXED_SIZE, data.data, data.size);
    if (memmem(draft->redirect, zone->records.size, record, size))
        return true;
    if (++draft->redirect_count > MAX_REDIRECT_ADDRESSES)
        return fail(error, "too many addresses to redirect to; give at most %d",
                    MAX_REDIRECT_ADDRESSES);
    memcpy(draft->redirect + zone->records.size, record, size);
    zone->records = (struct bytes){draft->redirect, zone->records.size + size};
    return true;
}

/* Such as an address with a slip of the hand, or a URL. */
static bool is_no_host_name(const char *text)
{
    return !text[strspn(text, "0123456789.")] || strpbrk(text, ":/");
}

static bool add_redirect(struct draft *draft, const char *value, struct error *error)
{
    struct ip_address ip;
    struct name_buf name;
    struct bytes data;
    if (ip_parse(&ip, value)) {
        data.data = ip_native(&ip, &data.size);
        return add_record(draft, ip_is_v4(&ip) ? TYPE_A : TYPE_AAAA, data, error);
    }
    if (is_no_host_name(value) || !name_from_text(&name, value))
        return fail(error,
                    "'%s' is neither an address nor a name; write it as in 192.0.2.1 or "
                    "blocked.example.net",
                    value);
    return add_record(draft, TYPE_CNAME, (struct bytes){name.wire, name.size}, error);
}

static bool set_ede(struct draft *draft, const char *value, struct error *error)
{
    static const struct key key = {.argument = "blocked|censored|filtered|forged|none"};
    static const enum ede codes[] = {EDE_BLOCKED, EDE_CENSORED, EDE_FILTERED, EDE_FORGED, EDE_NONE};
    unsigned place;
    if (!parse_choice(&key, &place, value, error))
        return false;
    draft->zone->ede = codes[place];
    return true;
}

static bool set_text(struct draft *draft, const char *value, struct error *error)
{
    return snprintf(draft->zone->text, POLICY_TEXT_SIZE, "%s", value) < POLICY_TEXT_SIZE ||
           fail(error, "the text is too long; write at most %d bytes", POLICY_TEXT_SIZE - 1);
}

static bool add_group(struct draft *draft, const char *value, struct error *error)
{
    unsigned group = group_named(draft->groups, value);
    audience_add(&draft->zone->audience, group);
    return group != NO_GROUP ||
           fail(error, "there is no group '%s'; declare it with --client-group", value);
}

static bool set_option(struct draft *draft, const struct value_option *option, struct error *error)
{
    static const struct setter {
        const char *name;
        bool (*set)(struct draft *draft, const char *value, struct error *error);
    } setters[] = {
        {"file", set_file},       {"url", set_url},
        {"primary", add_primary}, {"primaries", add_primary},
        {"tsig-file", set_key},   {"format", set_format},
        {"refresh", set_refresh}, {"action", set_action},
        {"ede", set_ede},         {"redirect", add_redirect},
        {"text", set_text},       {"group", add_group},
        {"groups", add_group},    {0},
    };
    /* No later message may quote a URL, which can hold a secret. */
    if (strstr(option->value, "://") &&
        (option_is(option, "file") || option_is(option, "primary") ||
         option_is(option, "primaries")))
        return fail(error, "%s= takes no URL; write url=", option->key);
    if (option_is(option, "exact"))
        return parse_switch(NULL, &draft->spec->exact, *option->value ? option->value : "on",
                            error);
    for (const struct setter *setter = setters; setter->name; setter++)
        if (option_is(option, setter->name))
            return *option->value
                       ? setter->set(draft, option->value, error)
                       : fail(error, "%s has no value; write it after '='", setter->name);
    /* What is not an option may be a URL, or the rest of one, and hold a secret. */
    bool is_word = !option->key[strspn(option->key, "abcdefghijklmnopqrstuvwxyz-_")];
    return fail(error,
                "there is no option '%s'; write file=, url=, primary=, format=, tsig-file=, "
                "refresh=, action=, redirect=, ede=, text=, group= or exact",
                is_word ? option->key : "...");
}

static bool complete(struct draft *draft, struct error *error)
{
    struct source_spec *spec = draft->spec;
    struct policy_zone *zone = draft->zone;
    bool is_transfer = spec->kind == SOURCE_TRANSFER;
    if (spec->kind == SOURCE_NONE)
        return fail(error, "it has no source; add file=PATH, url=URL or primary=ADDR");
    if (spec->primaries.key.secret_size > 0 && !is_transfer)
        return fail(error, "only a transfer is signed; remove tsig-file=, or use primary=");
    if (is_transfer && draft->has_refresh)
        return fail(error, "a transferred zone follows its SOA record and NOTIFY; remove refresh=");
    if (is_transfer && spec->format != LIST_AUTO && spec->format != LIST_RPZ)
        return fail(error, "only a zone can be transferred; remove format=");
    if (spec->kind == SOURCE_URL && !draft->has_refresh)
        spec->refresh = URL_REFRESH;
    if (zone->records.size == 0 || (draft->has_action && zone->action == ACTION_LOG))
        return true;
    zone->has_override = true;
    zone->action = ACTION_DATA;
    return !draft->has_action || fail(error, "it has both action= and redirect=; remove one");
}

static bool set_name(struct configured_policy *configured, const char *text, struct error *error)
{
    size_t count = configured->policy.count;
    struct name_buf *name = &configured->specs[count].name;
    if (!*text || strpbrk(text, ":/@") || !name_from_text(name, text) || name->labels == 0)
        return fail(error, "a name must come first; write it as in rpz.example,file=PATH");
    for (size_t i = 0; i < count; i++)
        if (name_equal(name_of(&configured->specs[i].name), name_of(name)))
            return fail(error, "two sources are named %s; rename one", text);
    configured->policy.zones[count].name = *name;
    return true;
}

bool parse_response_policy(const struct key *key, void *field, const char *text,
                           struct error *error)
{
    (void)key;
    struct config *config = field;
    if (!config->response_policy)
        config->response_policy = calloc(1, sizeof *config->response_policy);
    struct configured_policy *configured = config->response_policy;
    if (!configured)
        return fail(error, "out of memory");
    struct response_policy *policy = config->settings.response_policy = &configured->policy;
    size_t place = policy->count;
    if (place == MAX_POLICY_ZONES)
        return fail(error, "too many; give at most %d", MAX_POLICY_ZONES);
    struct value_option option;
    if (!set_name(configured, options_subject(text, "name", &option), error))
        return false;

    struct draft draft = {&config->settings.groups, &policy->zones[place],
                          &configured->specs[place], configured->redirects[place]};
    draft.zone->ede = EDE_BLOCKED;
    bool sound = true;
    while (sound && options_next(&text, "name", &option))
        sound = set_option(&draft, &option, error);
    if (!sound || !complete(&draft, error))
        return fail(error, "%s: %s", spec_name(draft.spec).text, error->text);
    policy->count++;
    return true;
}
