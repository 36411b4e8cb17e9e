#include <criterion/criterion.h>
#include <iconv.h>
#include <unistd.h>

#include "control/config/keys.h"
#include "control/config/load.h"
#include "tests/support/messages.h"
#include "validator/base/util.h"

static struct config *config;
static struct error error;

static void finish(void)
{
    config_free(config);
}

TestSuite(config, .fini = finish);

static bool load_as(const char *encoding, const char *yaml)
{
    char bytes[1024];
    char *in = (char *)yaml;
    char *out = bytes;
    size_t in_left = strlen(yaml);
    size_t out_left = sizeof bytes;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    cr_assert_eq(iconv(converter, &in, &in_left, &out, &out_left), 0);
    iconv_close(converter);

    char path[] = "/tmp/sigward-XXXXXX";
    int fd = mkstemp(path);
    cr_assert_eq(write(fd, bytes, (size_t)(out - bytes)), out - bytes);
    close(fd);
    config_free(config);
    config = config_load(3, (char *[]){"sigward", "-c", path}, NULL, NULL, &error);
    unlink(path);
    return config != NULL;
}

Test(config, defaults)
{
    cr_assert(load_as("UTF-8", "upstream: 192.0.2.1"), "%s", error.text);
    const struct settings *settings = &config->settings;
    cr_expect(settings->upstream.items[0].port == 53 && settings->listen.items[0].port == 53);
    cr_expect(settings->cache_size == 256 << 20 && settings->edns_size == 1232);
    const struct rdata_list *root = &trust_policy_anchor_at(&config->managed, NAME_ROOT)->ds;
    cr_expect(ds_of(root->first).key_tag == 20326 && ds_of(root->last).key_tag == 38696);
}

Test(config, a_file_reads_the_same_however_it_was_saved)
{
    static const char *const encodings[] = {"UTF-8", "UTF-16", "UTF-16LE", "UTF-16BE", "CP1252"};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        cr_assert(load_as(encodings[i], "# caf\xc3\xa9 \xe2\x80\x93\r\nUpstream:\r\n  - "
                                        "'[2001:DB8::1]:5353'\r\ncache_size: 4 GiB"),
                  "%s: %s", encodings[i], error.text);
        cr_expect(config->settings.upstream.items[0].port == 5353);
        cr_expect_eq(config->settings.cache_size, 4UL << 30);
    }
    cr_expect(load_as("UTF-8", "\xef\xbb\xbfupstream: 192.0.2.1\n"));
}

Test(config, errors_name_the_line_and_the_cause)
{
    static const char *const cases[][2] = {
        {"upstream: ::2\nworker: 2", ":2: unknown key 'worker'; did you mean 'workers'?"},
        {"upstream: ::2\nupstream: ::3", ":2: upstream is given twice"},
        {"upstream:\n - ::2\n - 1.2.3", ":3: upstream: '1.2.3' is not an IP address"},
        {"upstream: ::2\nlisten: [::1]:53", ":2: not valid YAML"},
        {"upstream: [[[[a]]]]", ":1: upstream takes a list of plain values"},
        {"upstream: ::2\nallow:\n", "allow has no value"},
        {"upstream: ::2\ntrust-anchor: []", ":2: trust-anchor is an empty list"},
        {"upstream: ::2\nworkers: [1]", ":2: workers takes one plain value"},
        {"upstream: ::2\nworkers: -1", ":2: workers: '-1' will not do"},
        {"upstream: ::2\ncache-size: 99999999999999999999G", "will not do"},
        {"upstream: ::2\nworkers 2\n\n# c\nnsid: a", ":2: not valid YAML: there is no colon"},
        {"workers 2\n\nupstream: ::2", ":1: expected settings"},
        {"upstream: ::2\nworkers:2\nnsid: a", ":2: not valid YAML: there is no colon"},
        {"nsid: \"a\nupstream: ::2\n\n", ":1: not valid YAML: the quote is not closed"},
        {"allow: [10.0.0.0/8\n\nupstream: ::2\n", ":1: not valid YAML: the bracket is still open"},
        {"upstream: ::2\n\nnsid: \x01", ":3: not valid YAML: control characters"},
        {"allow:\n\n\nupstream: ::2", ":1: allow has no value"},
        {"workers:\n\n  nsid: a", ":1: workers takes one plain value"},
        {"upstream:\n - address: ::2\n   backup: on\n   weight: 0", ":4: upstream: '0' will not"},
        {"upstream:\n - address: ::2\n\n   wieght: 2", ":4: upstream: a resolver has no option"},
        {"pool:\n name: a\n suffix:\n - b\n - c..d", ":5: pool: 'c..d' is not a domain name"},
        {"client-group:\n name: a\n file: no such, file",
         ":3: client-group: cannot read /tmp/no such, f"},
        {"client-group: a,file=absent", ":1: client-group: cannot read /tmp/absent"},
        {"just text", ":1: expected settings"},
        {"", "no resolver to ask"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect(!load_as("UTF-8", cases[i][0]) && strstr(error.text, cases[i][1]), "%s: %s",
                  cases[i][0], error.text);
}

Test(config, only_a_near_miss_is_suggested)
{
    static const char *const cases[][2] = {
        {"cahce-sise: 1", "did you mean 'cache-size'?"},
        {"listne: 1", "did you mean 'listen'?"},
        {"max-pending-clients: 1", "did you mean 'max-pending-client'?"},
        {"log-queries: yes", "; use 'dnstap'"},
        {"log-all: yes", "; see sigward --help"},
        {"dns46x: 1", "; see sigward --help"},
        {"ip: 1", "; see sigward --help"},
        {"Access_Control: 1", "; use 'allow'"},
        {"newServer: 1", "; use 'upstream'"},
        {"qname-minimisation: yes", "; keep it in the farm"},
        {"server:\n verbosity: 1", "sigward --import"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect(!load_as("UTF-8", cases[i][0]) && strstr(error.text, cases[i][1]), "%s: %s",
                  cases[i][0], error.text);
}

static bool allows(const char *client)
{
    struct ip_address ip;
    cr_assert(ip_parse(&ip, client));
    return acl_allows(&config->settings.acl, &ip);
}

/* Puts `part` in place of the first "%s", if there is one. */
static const char *fill(const char *text, const char *part)
{
    const char *gap = strstr(text, "%s");
    size_t size = strlen(text) + strlen(part);
    char *filled = arena_alloc(test_arena(), size);
    if (gap)
        snprintf(filled, size, "%.*s%s%s", (int)(gap - text), text, part, gap + 2);
    return gap ? filled : text;
}

Test(config, an_exception_excludes_however_it_is_written)
{
    static const char *const forms[] = {"!%s", "! %s", "'!%s'", "\"! %s\"", "! '%s'", "!\"%s\""};
    static const char *const lists[] = {
        "upstream: ::2\nallow:\n - %s\n - 10.0.0.0/8\n - 2000::/3\n - %s",
        "upstream: ::2\nallow:\n- 10.0.0.0/8\n- %s # guests\n- %s\n- 2000::/3\n",
        "upstream: ::2\nallow: [%s, 10.0.0.0/8, 2000::/3, %s]",
        "upstream: ::2\nallow: [10.0.0.0/8,2000::/3,%s,%s]\nnsid: x",
    };
    for (size_t i = 0; i < COUNT_OF(forms) * COUNT_OF(lists); i++) {
        const char *form = forms[i % COUNT_OF(forms)];
        const char *yaml = fill(lists[i / COUNT_OF(forms)], fill(form, "10.6.0.0/16"));
        yaml = fill(yaml, fill(form, "2001:db8::/32"));
        cr_assert(load_as("UTF-8", yaml), "%s: %s", yaml, error.text);
        cr_expect(allows("10.5.0.1") && allows("2001:db9::1"), "%s", yaml);
        cr_expect_not(allows("10.6.0.1") || allows("2001:db8::1"), "%s", yaml);
    }
    cr_assert(load_as("UTF-8", "upstream: ::2\nallow: !!seq [!!str 10.0.0.0/8]"));
    cr_expect(allows("10.6.0.1"));
}

static bool is_local(const char *zone)
{
    const struct anchor *anchor = trust_policy_anchor_at(&config->settings.policy, name(zone));
    return anchor && anchor->kind == ANCHOR_LOCAL_ZONE;
}

Test(config, test_is_a_local_zone_only_under_the_root_of_iana)
{
    static const struct {
        const char *yaml;
        bool local;
    } cases[] = {
        {"", true},
        {"trust-anchor: /usr/share/dns/root.key", true},
        {"managed-anchor: /usr/share/dns/root.ds", true},
        {"trust-anchor: %s", false},
        {"managed-anchor: %s", false},
        {"trust-anchor: [/usr/share/dns/root.key, %s]", false},
    };
    char path[] = "/tmp/sigward-XXXXXX";
    int fd = mkstemp(path);
    dprintf(fd, ". DS 20326 8 2 %064d\n", 1);
    close(fd);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *yaml = fill("upstream: ::2\n%s", fill(cases[i].yaml, path));
        cr_expect(load_as("UTF-8", yaml) && is_local("test.") == cases[i].local &&
                      is_local("empty.as112.arpa."),
                  "%s", yaml);
    }
    unlink(path);
    cr_assert(load_as("UTF-8", "upstream: ::2\nlocal-zone: corp"));
    cr_expect_not(is_local("test.") || is_local("empty.as112.arpa."));
}

static const char *group_at(const char *client)
{
    struct ip_address ip;
    cr_assert(ip_parse(&ip, client));
    return group_name(&config->settings.groups, group_of(&config->settings.groups, &ip));
}

/* Every other address from 10.0.0.0 on, and every other /56 of 2001:db8::/32. */
Test(config, a_group_file_may_hold_a_million_prefixes)
{
    enum {
        EACH = 500000,
        STRIDE = 7919 /* a prime, so that the lines are in no order */
    };
    char path[] = "/tmp/sigward-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    for (uint64_t i = 0; i < EACH; i++) {
        unsigned n = 2 * (unsigned)(i * STRIDE % EACH);
        fprintf(file, "10.%u.%u.%u;%u\n2001:db8:%x:%x00::/56\n", n >> 16, n >> 8 & 255, n & 255, n,
                n >> 8, n & 255);
    }
    cr_assert_eq(fclose(file), 0);
    const char *yaml = "upstream: ::2\nclient-group: ['family,file=%s', 'rest,10.0.0.0/8']";
    bool loaded = load_as("UTF-8", fill(yaml, path));
    unlink(path);
    cr_assert(loaded, "%s", error.text);
    for (unsigned n = 0; n < 2 * EACH + 1000; n += 333) {
        char v4[32], v6[48];
        snprintf(v4, sizeof v4, "10.%u.%u.%u", n >> 16, n >> 8 & 255, n & 255);
        snprintf(v6, sizeof v6, "2001:db8:%x:%xff::1", n >> 8, n & 255);
        bool is_member = n % 2 == 0 && n < 2 * EACH;
        cr_assert(strcmp(group_at(v4), is_member ? "family" : "rest") == 0, "%s", v4);
        cr_assert(strcmp(group_at(v6), is_member ? "family" : "") == 0, "%s", v6);
    }
}
