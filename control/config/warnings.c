#include "control/config/warnings.h"

#include "control/config/anchors.h"
#include "control/config/encrypted.h"
#include "control/config/keys.h"

static void warn_at(const struct given *given, const char *file, const char *text)
{
    if (given->line)
        log_line("warning: %s:%u: %s: %s", file, given_line(given, text), given->key->name, text);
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

/* Also under --check, which would otherwise pass a file that cannot start a service. */
static void warn_if_file_only_checks(const struct source *yaml, const char *file)
{
    const struct given *given = source_first(yaml, key_find("check"));
    bool checks = false;
    if (given && parse_switch(given->key, &checks, given->text, &(struct error){0}) && checks)
        warn_at(given, file,
                "with this in the file, sigward checks it and exits, and never serves; remove the "
                "line, and run sigward --check instead");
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

static void warn_if_a_pool_is_partly_told(const struct settings *settings)
{
    const struct farm_plan *plan = &settings->plan;
    for (const struct pool *pool = plan->pools; pool < plan->pools + plan->pool_count; pool++) {
        resolver_set untold = pool->members & ~plan->proxied;
        char text[ADDRESS_TEXT_SIZE];
        if (untold && untold != pool->members)
            log_line("warning: --upstream %s lacks proxy-protocol, which others in its pool have, "
                     "so any client may get the view that it gives to sigward's own address; give "
                     "the option to all of the pool",
                     address_to_text(&settings->upstream.items[__builtin_ctzll(untold)], text));
    }
}

void config_warn(const struct config *config, const struct source *flags, const struct source *yaml,
                 const char *file)
{
    for (const struct key *key = keys; key < keys + key_count; key++) {
        const struct source *source = source_has(flags, key) ? flags : yaml;
        for (const struct given *given = source_first(source, key); given; given = given->sibling)
            if (given->text)
                warn_of_value(&config->settings, given, file);
    }
    warn_if_file_only_checks(yaml, file);
    warn_if_nobody_may_ask(&config->settings.allow);
    warn_if_root_is_unvalidated(config);
    warn_if_a_pool_is_partly_told(&config->settings);
    encrypted_warn(&config->settings);
}
