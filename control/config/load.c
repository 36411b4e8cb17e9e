#include "control/config/load.h"

#include <stdlib.h>
#include <unistd.h>

#include "control/config/anchors.h"
#include "control/config/encrypted.h"
#include "control/config/farm.h"
#include "control/config/flags.h"
#include "control/config/keys.h"
#include "control/config/warnings.h"
#include "control/config/yaml.h"
#include "control/files/text_file.h"
#include "validator/base/util.h"

static bool set(struct config *config, const struct key *key, const char *text, struct error *error)
{
    return key->parse(key, (char *)config + key->offset, text, error);
}

static bool set_fallback(struct config *config, const struct key *key, struct error *error)
{
    for (const char *rest = key->fallback; rest && *rest; rest += strspn(rest, " ")) {
        char word[NAME_MAX_SIZE];
        rest += snprintf(word, sizeof word, "%.*s", (int)strcspn(rest, " "), rest);
        if (!set(config, key, word, error))
            return false;
    }
    return true;
}

static bool set_from(struct config *config, const struct key *key, const struct source *source,
                     const char *file, struct error *error)
{
    for (const struct given *given = source_first(source, key); given; given = given->sibling) {
        bool is_overridden = given->sibling && !key->list;
        if (!given->text || is_overridden || set(config, key, given->text, error))
            continue;
        if (given->line)
            return fail(error, "%s:%u: %s: %s", file, given_line(given, error->text), key->name,
                        error->text);
        return fail(error, "--%s: %s", key->name, error->text);
    }
    return true;
}

static bool has_ipv6_loopback(void)
{
    struct sockaddr_in6 address = {.sin6_family = AF_INET6, .sin6_addr = in6addr_loopback};
    int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool bound = bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    close(fd);
    return bound;
}

/* The defaults that are more than a word in the table. */
static bool set_other_fallbacks(struct config *config, bool has_anchors, struct error *error)
{
    const struct key *listen = key_find("listen");
    if (config->settings.listen.count == 0 &&
        (!set(config, listen, "127.0.0.1", error) ||
         (has_ipv6_loopback() && !set(config, listen, "::1", error))))
        return false;
    struct secret_list *secrets = &config->settings.cookie_secrets;
    if (secrets->count == 0)
        secrets->items[secrets->count++] = config->own_secret;
    if (!has_anchors && !anchors_load_root(config, error))
        return false;
    /* IANA's root never delegates it (RFC 6761 6.2), but a private root may, and sign it. */
    return !config->settings.default_local_zones || !anchors_root_is_iana(config) ||
           set(config, key_find("local-zone"), "test", error);
}

/* What the operator has disabled is not missed. */
static void disable_what_openssl_lacks(struct config *config)
{
    struct trust_policy *trust_policy = &config->settings.policy;
    config->missed = config->support;
    for (size_t i = 0; i < COUNT_OF(trust_policy->algorithm_disabled); i++) {
        config->missed.lacks_algorithm[i] &= !trust_policy->algorithm_disabled[i];
        trust_policy->algorithm_disabled[i] |= config->support.lacks_algorithm[i];
    }
    memcpy(trust_policy->digest_disabled, config->support.lacks_digest,
           sizeof trust_policy->digest_disabled);
}

static bool reaches(const struct address *upstream, const struct address *listener)
{
    return address_equal(upstream, listener) ||
           (upstream->port == listener->port && ip_is_wildcard(&listener->ip) &&
            ip_is_loopback(&upstream->ip) && ip_family(&upstream->ip) == ip_family(&listener->ip));
}

static bool check_whole(const struct settings *settings, struct error *error)
{
    if (!farm_check(settings, error))
        return false;
    if (settings->validation_speed > 1 && !settings->validation_time)
        return fail(error, "--validation-speed needs a clock of its own; give --validation-time");
    if (settings->io != IO_SOCKET && !settings->interface)
        return fail(error, "--io %s needs an interface; give one with --interface",
                    settings->io == IO_XDP ? "xdp" : "dpdk");
    for (size_t i = 0; i < settings->upstream.count; i++) {
        char text[ADDRESS_TEXT_SIZE];
        for (size_t j = 0; j < settings->listen.count; j++)
            if (reaches(&settings->upstream.items[i], &settings->listen.items[j]))
                return fail(error, "--upstream %s is sigward itself; change it, or change --listen",
                            address_to_text(&settings->upstream.items[i], text));
    }
    return true;
}

struct loading {
    struct config *config;
    struct source flags, yaml;
    const char *file;
    const struct config *running;
    struct error *needs_restart, *error;
};

static bool settle_key(struct loading *loading, const struct key *key)
{
    struct config *config = loading->config;
    const struct source *source =
        source_has(&loading->flags, key) ? &loading->flags : &loading->yaml;
    if (key->restart && loading->running) {
        const char *listed = loading->needs_restart->text;
        if (!source_agrees(source, loading->running->fixed, key))
            fail(loading->needs_restart, "%s%s%s", listed, *listed ? " " : "", key->name);
        source = loading->running->fixed;
    }
    if (key->restart && !source_copy(config->fixed, source, key, loading->error))
        return false;
    return source_has(source, key) ? set_from(config, key, source, loading->file, loading->error)
                                   : set_fallback(config, key, loading->error);
}

static bool is_given(const struct loading *loading, const char *name)
{
    const struct key *key = key_find(name);
    return source_has(&loading->flags, key) || source_has(&loading->yaml, key);
}

static bool settle(struct loading *loading)
{
    struct settings *settings = &loading->config->settings;
    struct error *error = loading->error;
    char *text = loading->file ? text_file_read(loading->file, "--config", error) : NULL;
    bool sound =
        !loading->file || (text && source_read_yaml(&loading->yaml, text, loading->file, error));
    free(text);
    for (size_t i = 0; sound && i < key_count; i++)
        sound = settle_key(loading, &keys[i]);
    settings->plan.ds2_type = settings->policy.ds2_type;
    settings->default_local_zones = !is_given(loading, "local-zone");
    disable_what_openssl_lacks(loading->config);
    return sound &&
           set_other_fallbacks(loading->config, is_given(loading, "trust-anchor"), error) &&
           check_whole(settings, error) && encrypted_settle(settings, error) &&
           rewrite_settle(settings, &loading->config->local_records, error) &&
           groups_settle(&loading->config->group_members, error) &&
           ((acl_init(&settings->acl, &settings->allow) &&
             acl_init(&settings->proxies, &loading->config->proxies)) ||
            fail(error, "out of memory; merge some prefixes of the access list"));
}

struct config *config_load(int argc, char *argv[], const struct config *running,
                           struct error *needs_restart, struct error *error)
{
    fail(error, "out of memory");
    if (running)
        *needs_restart->text = '\0';
    struct config *config = config_new(running);
    struct loading loading = {config, .running = running, needs_restart, error};
    bool sound = config &&
                 source_read_flags(&loading.flags, argc, argv, config, &loading.file, error) &&
                 (config->help || config->version || settle(&loading));
    bool in_part = running && *needs_restart->text;
    if (sound && !in_part && !config->help && !config->version)
        config_warn(config, &loading.flags, &loading.yaml, loading.file);
    source_free(&loading.flags);
    source_free(&loading.yaml);
    if (sound && in_part) { /* the next start must not fail on the rest; this warns for both */
        struct config *next = config_load(argc, argv, NULL, NULL, error);
        sound = next != NULL;
        config_free(next);
    }
    if (sound)
        return config;
    config_free(config);
    return NULL;
}
