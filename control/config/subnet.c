#include "control/config/subnet.h"

#include "control/config/options.h"
#include "control/config/suspects.h"

/* RFC 7871 11.1. */
enum {
    DEFAULT_IPV4_LENGTH = 24,
    DEFAULT_IPV6_LENGTH = 56,
};

static bool set_length(uint8_t *length, unsigned most, const struct value_option *option,
                       struct error *error)
{
    uint64_t value;
    if (!parse_decimal(option->value, most, &value))
        return fail(error, "'%s' is no %s; write a number from 0 to %u", option->value, option->key,
                    most);
    *length = (uint8_t)value;
    return true;
}

static bool set_option(struct subnet_zone *zone, const struct value_option *option,
                       struct error *error)
{
    if (option_is(option, "ipv4-length"))
        return set_length(&zone->ipv4_length, 32, option, error);
    if (option_is(option, "ipv6-length"))
        return set_length(&zone->ipv6_length, 128, option, error);
    return fail(error,
                "a zone has no option '%s'; write ipv4-length=N or ipv6-length=N, and give each "
                "zone by itself",
                option->key);
}

bool parse_client_subnet(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    struct farm_plan *plan = field;
    struct subnet_zone zone = {DEFAULT_IPV4_LENGTH, DEFAULT_IPV6_LENGTH};
    struct value_option option;
    const char *name = options_subject(text, "zone", &option);
    if (!*name || !name_from_text(&zone.name, name))
        return fail(error, "'%s' is not a domain name; start with the zone, as in cdn.example",
                    name);
    while (options_next(&text, "zone", &option))
        if (!set_option(&zone, &option, error))
            return false;
    plan_stamp(plan);
    char shown[NAME_TEXT_SIZE];
    return subnet_zones_add(&plan->subnets, &zone) ||
           fail(error,
                "%s is given twice with different lengths, or is one zone too many; give it once, "
                "and at most %d",
                name_to_text(name_of(&zone.name), shown), MAX_SUBNET_ZONES);
}

bool suspect_client_subnet(const char *text, struct error *warning)
{
    struct value_option option;
    return suspect_zone(options_subject(text, "zone", &option), warning);
}
