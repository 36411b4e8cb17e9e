#include "control/config/config.h"

#include <stdlib.h>
#include <unistd.h>

#include "control/anchors/load.h"
#include "control/config/sources.h"
#include "control/text_file.h"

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

static bool is_overridden(const struct given *given)
{
    for (const struct given *later = given->next; later && !given->key->list; later = later->next)
        if (later->key == given->key)
            return true;
    return false;
}

static bool set_from(struct config *config, const struct key *key, const struct source *source,
                     const char *file, struct error *error)
{
    for (const struct given *given = source->first; given; given = given->next) {
        if (given->key != key || !given->text || is_overridden(given) ||
            set(config, key, given->text, error))
            continue;
        if (given->line)
            return fail(error, "%s:%u: %s: %s", file, given->line, key->name, error->text);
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
    return has_anchors || anchors_load_root(&config->settings.policy, error);
}

static bool reaches(const struct address *upstream, const struct address *listener)
{
    return address_equal(upstream, listener) ||
           (upstream->port == listener->port && ip_is_wildcard(&listener->ip) &&
            ip_is_loopback(&upstream->ip) && ip_family(&upstream->ip) == ip_family(&listener->ip));
}

static bool check_whole(const struct settings *settings, struct error *error)
{
    if (settings->upstream.count == 0)
        return fail(error, "no resolver to ask; give one with --upstream ADDR");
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

static bool settle(struct config *config, const struct source *flags, struct source *yaml,
                   const char *file, struct error *error)
{
    char *text = file ? text_file_read(file, "--config", error) : NULL;
    bool sound = !file || (text && source_read_yaml(yaml, text, file, error));
    free(text);
    for (const struct key *key = keys; sound && key < keys + key_count; key++) {
        const struct source *source = source_has(flags, key) ? flags : yaml;
        sound = source_has(source, key) ? set_from(config, key, source, file, error)
                                        : set_fallback(config, key, error);
    }
    const struct key *anchors = key_find("trust-anchor");
    return sound &&
           set_other_fallbacks(config, source_has(flags, anchors) || source_has(yaml, anchors),
                               error) &&
           check_whole(&config->settings, error);
}

bool config_load(struct config *config, int argc, char *argv[], struct error *error)
{
    *config = (struct config){0};
    struct source flags = {0};
    struct source yaml = {0};
    const char *file = NULL;
    bool sound = source_read_flags(&flags, argc, argv, config, &file, error) &&
                 (config->help || config->version || settle(config, &flags, &yaml, file, error));
    arena_free(&flags.arena);
    arena_free(&yaml.arena);
    return sound;
}

void config_free(struct config *config)
{
    struct settings *settings = &config->settings;
    free(settings->listen.items);
    free(settings->upstream.items);
    free(settings->allow.items);
    free(settings->tap_address.items);
    free(settings->gateway.items);
    free(settings->interface);
    free(settings->tap_name);
    policy_free(&settings->policy);
    free(config->control);
}
