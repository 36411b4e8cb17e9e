#include "control/config/warnings.h"

#include "control/config/anchors.h"
#include "control/config/options.h"

bool suspect_access(const char *text, struct error *warning)
{
    struct prefix given;
    if (!access_parse(&given, text))
        return false;
    struct prefix network = prefix_network(&given);
    if (ip_equal(&network.ip, &given.ip) && network.length == given.length)
        return false;
    char covered[ADDRESS_TEXT_SIZE];
    fail(warning, "'%s' has host bits set, and %s all of %s; check its length, or write that", text,
         given.excluded ? "excludes" : "allows", prefix_to_text(&network, covered));
    return true;
}

/* Any octet may be in a name, so the patterns of other programs are names too. */
bool suspect_zone(const char *text, struct error *warning)
{
    static const char patterns[] = "*!~^$|,;:@\"' \t";
    const char *zone = text + strspn(text, "*~.");
    struct prefix prefix;
    if (zone != text && *zone && !strpbrk(zone, patterns))
        fail(warning,
             "'%s' is taken literally, and matches no real name; write %s, which covers "
             "all names below it",
             text, zone);
    else if (prefix_parse(&prefix, text))
        fail(warning,
             "'%s' is taken as a name, and matches no address; write its reverse zone, "
             "as in 10.in-addr.arpa",
             text);
    else if (strpbrk(text, patterns) || *text == '/')
        fail(warning,
             "'%s' is taken literally, as one name; give each zone by itself, as in "
             "corp.example, which covers all names below it",
             text);
    else
        return false;
    return true;
}

bool suspect_pool(const char *text, struct error *warning)
{
    struct error all = {""}, one;
    struct value_option option;
    while (options_next(&text, "name", &option))
        if (option_is(&option, "suffix") && suspect_zone(option.value, &one))
            fail(&all, "%s%ssuffix %s", all.text, *all.text ? ". Also, " : "", one.text);
    *warning = all;
    return *all.text;
}

static void warn_at(const struct given *given, const char *file, const char *text)
{
    if (given->line)
        log_line("warning: %s:%u: %s: %s", file, given->line, given->key->name, text);
    else
        log_line("warning: --%s: %s", given->key->name, text);
}

static void warn_of_value(const struct settings *settings, const struct given *given,
                          const char *file)
{
    const struct key *key = given->key;
    struct error warning;
    if (given->tagged) {
        fail(&warning,
             "YAML takes the '!' for a tag, so this is read as plain '%s'; remove the "
             "'!', or the whole value",
             given->text);
        warn_at(given, file, warning.text);
    }
    if (key->is_suspect && key->is_suspect(given->text, &warning))
        warn_at(given, file, warning.text);
    if (key->ignored_in & 1U << settings->io && (key->argument || settings->spin)) {
        fail(&warning, "it is ignored with --io %s; choose --io %s, or remove it",
             settings->io == IO_XDP ? "xdp" : "socket",
             key->ignored_in & 1U << IO_XDP ? "dpdk" : "xdp or dpdk");
        warn_at(given, file, warning.text);
    }
}

static void warn_if_nobody_may_ask(const struct prefix_list *allow)
{
    for (size_t i = 0; i < allow->count; i++)
        if (!allow->items[i].excluded)
            return;
    log_line("warning: --allow has only exceptions, so every client is refused; add the prefixes "
             "that may ask");
}

static void warn_if_root_is_unvalidated(const struct config *config)
{
    const struct anchor *root = trust_policy_anchor_at(&config->settings.policy, NAME_ROOT);
    if (root && root->kind == ANCHOR_INSECURE)
        log_line("warning: --insecure . leaves the root unvalidated, and every zone without an "
                 "anchor of its own; name only the zones to exempt");
    else if (!anchors_has_root(config))
        log_line("warning: --trust-anchor replaces the built-in anchors and has none for the root, "
                 "so the root is not validated, nor any zone without an anchor of its own; add the "
                 "root's keys, or give the file to --managed-anchor");
}

void config_warn(const struct config *config, const struct source *flags, const struct source *yaml,
                 const char *file)
{
    for (const struct key *key = keys; key < keys + key_count; key++) {
        const struct source *source = source_has(flags, key) ? flags : yaml;
        for (const struct given *given = source->first; given; given = given->next)
            if (given->key == key && given->text)
                warn_of_value(&config->settings, given, file);
    }
    warn_if_nobody_may_ask(&config->settings.allow);
    warn_if_root_is_unvalidated(config);
}
