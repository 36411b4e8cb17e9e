#include "control/rewrite/spec.h"

#include <criterion/criterion.h>

#include "control/config/load.h"
#include "validator/base/util.h"

static struct config *config;
static struct error error;

static void finish(void)
{
    config_free(config);
}

TestSuite(source_spec, .fini = finish);

/* The second of two sources. */
static const struct source_spec *load(const char *value)
{
    char *words[] = {"sigward",           "--upstream=192.0.2.1", "--client-group=kids,10.0.0.0/8",
                     "--response-policy", "first,file=/list",     "--response-policy",
                     (char *)value};
    config_free(config);
    config = config_load(COUNT_OF(words), words, NULL, NULL, &error);
    return config ? &config->response_policy->specs[1] : NULL;
}

Test(source_spec, options_reach_the_zone)
{
    const struct source_spec *spec =
        load("Court.Example.,url=https://feed.example/a,format=csv,exact,group=kids,ede=censored,"
             "text=\"Order 7, of May\",redirect=192.0.2.80,redirect=::1,redirect=192.0.2.80");
    cr_assert(spec, "%s", error.text);
    cr_assert_str_eq(spec_name(spec).text, "court.example");
    cr_assert(spec->format == LIST_CSV && spec->exact && spec->refresh == 3600);
    const struct policy_zone *zones = config->settings.response_policy->zones;
    cr_assert(!zones[0].has_override && zones[0].ede == EDE_BLOCKED);
    cr_assert(zones[1].has_override && zones[1].action == ACTION_DATA);
    cr_assert_eq(zones[1].records.size, 2 * DNS_RECORD_FIXED_SIZE + 4 + 16);
    cr_assert(audience_has(&zones[1].audience, 1) && !audience_has(&zones[1].audience, NO_GROUP));
    cr_assert(zones[1].ede == EDE_CENSORED && strcmp(zones[1].text, "Order 7, of May") == 0);

    cr_assert(load("a,file=/list,redirect=page.example,action=log"));
    cr_assert_eq(config->settings.response_policy->zones[1].action, ACTION_LOG);
}

Test(source_spec, a_mistake_is_named_and_no_secret_is)
{
    static const char *const cases[][2] = {
        {"a", "no source"},
        {"file=/list", "name must come first"},
        {"https://u:hunter2@feed.example/", "name must come first"},
        {"FIRST.,file=/other", "two sources are named"},
        {"a,file=/list,primary=192.0.2.1", "two sources"},
        {"a,https://u:hunter2@feed.example/", "no option"},
        {"a,url=https://feed.example/?x=1,hunter2=2", "no option"},
        {"a,url=ftp://u:hunter2@feed.example/", "not for HTTP"},
        {"a,url=https://u:hunter2/@feed.example/", "malformed"},
        {"a,primary=ns.example", "address"},
        {"a,primary=192.0.2.1,refresh=60", "SOA"},
        {"a,primary=192.0.2.1,format=hosts", "only a zone"},
        {"a,primary=192.0.2.1,tsig-file=/nonexistent", "/nonexistent"},
        {"a,file=/list,action=block", "nxdomain|"},
        {"a,file=/list,action=drop,redirect=192.0.2.1", "both"},
        {"a,file=/list,redirect=192.0.2.256", "neither"},
        {"a,file=/list,redirect=page.example,redirect=192.0.2.1", "beside"},
        {"a,file=/list,group=adults", "no group 'adults'"},
        {"a,file=/list,refresh=", "no value"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        cr_assert_null(load(cases[i][0]), "%s", cases[i][0]);
        cr_assert(strstr(error.text, cases[i][1]) && !strstr(error.text, "hunter2"), "%s",
                  error.text);
    }
}

static bool same_feed(const char *one, const char *other)
{
    struct spec_digest first = spec_digest(load(one));
    struct spec_digest second = spec_digest(load(other));
    return memcmp(first.feed, second.feed, sizeof first.feed) == 0;
}

Test(source_spec, a_feed_stays_the_same_under_a_new_password_or_primary)
{
    cr_assert(
        same_feed("a,url=https://u:old@feed.example/a", "a,url=https://u:new@feed.example/a"));
    cr_assert(same_feed("a,primary=192.0.2.1", "a,primary=192.0.2.2"));
    cr_assert(
        !same_feed("a,url=https://feed.example/?list=1", "a,url=https://feed.example/?list=2"));
    cr_assert(!same_feed("a,file=/list", "a,primary=192.0.2.1"));
}
