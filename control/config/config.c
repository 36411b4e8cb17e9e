#include "control/config/config.h"

#include <stdlib.h>

#include "control/config/encrypted.h"
#include "dataplane/base/random.h"
#include "validator/base/util.h"

struct config *config_new(const struct config *running)
{
    struct config *config = calloc(1, sizeof *config);
    if (config)
        config->fixed = calloc(1, sizeof *config->fixed);
    if (!config || !config->fixed) {
        free(config);
        return NULL;
    }
    config->group_members.groups = &config->settings.groups;
    config->settings.plan = (struct farm_plan){.pools[0].name = "default", .pool_count = 1};
    if (running) {
        config->own_secret = running->own_secret;
        config->settings.backend = running->settings.backend;
        config->support = running->support;
    } else {
        random_fill(&config->own_secret, sizeof config->own_secret);
        config->support = crypto_support_probe();
    }
    return config;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    struct settings *settings = &config->settings;
    void *const owned[] = {
        settings->listen.items, settings->upstream.items,    settings->plan.suffixes,
        settings->allow.items,  settings->tap_address.items, settings->gateway.items,
        settings->interface,    settings->tap_name,          settings->nsid,
        config->control,        config->state_dir,           config->dnstap,
        config->user,           config->proxies.items,       config->group_members.entries,
        settings->groups.names,
    };
    for (size_t i = 0; i < COUNT_OF(owned); i++)
        free(owned[i]);
    free(config->response_policy);
    encrypted_free(&settings->encrypted);
    rewrite_free(settings, &config->local_records);
    free(settings->plan.subnets.items);
    acl_free(&settings->acl);
    acl_free(&settings->proxies);
    prefix_table_free(&settings->groups.members);
    trust_policy_free(&settings->policy);
    trust_policy_free(&config->managed);
    if (config->fixed)
        source_free(config->fixed);
    free(config->fixed);
    free(config);
}
