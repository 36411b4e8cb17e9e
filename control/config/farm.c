#include "control/config/farm.h"

#include <ctype.h>

#include "control/config/options.h"

static const struct key balance_key = {.argument = BALANCE_CHOICES};

static struct pool *find_pool(struct farm_plan *plan, const char *name)
{
    for (size_t i = 0; i < plan->pool_count; i++)
        if (strcasecmp(plan->pools[i].name, name) == 0)
            return &plan->pools[i];
    return NULL;
}

static bool set_pool_option(struct farm_plan *plan, struct pool *pool,
                            const struct value_option *option, struct error *error)
{
    struct name_buf suffix;
    if (option_is(option, "balance"))
        return parse_choice(&balance_key, &pool->balance, option->value, error);
    if (option_is(option, "pass-blocked"))
        return parse_switch(NULL, &pool->pass_blocked, *option->value ? option->value : "on",
                            error);
    if (!option_is(option, "suffix"))
        return fail(error,
                    "a pool has no option '%s'; write suffix=NAME, balance=POLICY or "
                    "pass-blocked",
                    option->key);
    if (!name_from_text(&suffix, option->value) || suffix.labels == 0)
        return fail(error, "'%s' is not a domain name below the root; write it as in corp.example",
                    option->value);
    return plan_add_suffix(plan, name_of(&suffix), (unsigned)(pool - plan->pools)) ||
           fail(error, "'%s' is in two pools, or one suffix too many; give it once, and at most %d",
                option->value, MAX_SUFFIXES);
}

static bool is_pool_name(const char *name)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) || name[length] == '-' || name[length] == '_')
        length++;
    return length > 0 && length < POOL_NAME_SIZE && !name[length];
}

bool parse_pool(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    struct farm_plan *plan = &((struct settings *)field)->plan;
    struct value_option option;
    const char *name = options_subject(text, "name", &option);
    if (!is_pool_name(name) || find_pool(plan, name))
        return fail(error,
                    "'%s' cannot name a pool; write up to %d letters, digits and hyphens "
                    "that no other pool has",
                    name, POOL_NAME_SIZE - 1);
    if (plan->pool_count == MAX_POOLS)
        return fail(error, "too many; give at most %d", MAX_POOLS - 1);
    struct pool *pool = &plan->pools[plan->pool_count++];
    *pool = (struct pool){.balance = plan->pools[0].balance};
    memcpy(pool->name, name, strlen(name));
    size_t suffixes = plan->suffix_count;
    while (options_next(&text, "name", &option))
        if (!set_pool_option(plan, pool, &option, error))
            return false;
    return plan->suffix_count > suffixes ||
           fail(error, "pool %s takes no names; add suffix=NAME", pool->name);
}

static bool set_proxied(struct farm_plan *plan, unsigned resolver, const char *value,
                        struct error *error)
{
    bool proxied = false;
    bool sound = parse_switch(NULL, &proxied, *value ? value : "on", error);
    if (proxied) {
        plan->proxied |= resolver_bit(resolver);
        plan_stamp(plan);
    }
    return sound;
}

static bool set_resolver_option(struct farm_plan *plan, unsigned resolver,
                                const struct value_option *option, bool *has_pool,
                                struct error *error)
{
    static const struct key weight_key = {.min = 1, .max = MAX_WEIGHT};
    uint64_t weight = 1;
    bool backup = false;
    if (option_is(option, "weight")) {
        bool sound = parse_number(&weight_key, &weight, option->value, error);
        plan->weights[resolver] = (uint16_t)weight;
        return sound;
    }
    if (option_is(option, "backup")) {
        bool sound = parse_switch(NULL, &backup, *option->value ? option->value : "on", error);
        plan->backups |= backup ? resolver_bit(resolver) : 0;
        return sound;
    }
    if (option_is(option, "proxy-protocol"))
        return set_proxied(plan, resolver, option->value, error);
    if (!option_is(option, "pool"))
        return fail(
            error,
            "a resolver has no option '%s'; write weight=N, backup, proxy-protocol or pool=NAME",
            option->key);
    struct pool *pool = find_pool(plan, option->value);
    if (!pool)
        return fail(error, "there is no pool '%s'; declare it with --pool", option->value);
    pool->members |= resolver_bit(resolver);
    *has_pool = true;
    return true;
}

bool parse_upstream(const struct key *key, void *field, const char *text, struct error *error)
{
    struct settings *settings = field;
    struct farm_plan *plan = &settings->plan;
    struct value_option option;
    const char *where = options_subject(text, "address", &option);
    struct address address;
    if (!parse_listener(key, &settings->upstream, where, error) ||
        !address_parse(&address, where, DNS_PORT))
        return false;
    if (ip_is_wildcard(&address.ip))
        return fail(error, "'%s' is a wildcard; give the resolver's own address", where);
    unsigned resolver = 0;
    while (!address_equal(&settings->upstream.items[resolver], &address))
        resolver++;
    plan->weights[resolver] = plan->weights[resolver] ?: 1;
    bool has_pool = false;
    while (options_next(&text, "address", &option))
        if (!set_resolver_option(plan, resolver, &option, &has_pool, error))
            return false;
    plan->pools[0].members |= has_pool ? 0 : resolver_bit(resolver);
    return true;
}

bool farm_check(const struct settings *settings, struct error *error)
{
    if (settings->upstream.count == 0)
        return fail(error, "no resolver to ask; give one with --upstream ADDR");
    for (size_t i = 0; i < settings->plan.pool_count; i++) {
        const char *name = settings->plan.pools[i].name;
        if (!settings->plan.pools[i].members)
            return fail(error, "pool %s has no resolver; give one with --upstream ADDR,pool=%s",
                        name, name);
    }
    return true;
}
