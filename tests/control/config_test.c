#include <criterion/criterion.h>
#include <iconv.h>
#include <unistd.h>

#include "control/anchors/load.h"
#include "control/config/keys.h"
#include "tests/support/messages.h"
#include "validator/util.h"

#define DIGEST "E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D"
#define ED25519_KEY "l02Woi0iS8Aa25FQkUd9RMzZHJpBoRQwAQEX1SxZJA4="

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
    const struct rdata_list *root = &policy_anchor_at(&config->managed, NAME_ROOT)->ds;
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
        {"just text", ":1: expected settings"},
        {"", "no resolver to ask"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect(!load_as("UTF-8", cases[i][0]) && strstr(error.text, cases[i][1]), "%s: %s",
                  cases[i][0], error.text);
}

static bool load_anchors(const char *text)
{
    config_free(config);
    config = calloc(1, sizeof *config);
    return anchors_load_text(&config->settings.policy, text, "file", &error);
}

Test(config, anchors_as_people_paste_them)
{
    static const char *const forms[] = {
        "Example.ORG in ds 20326 8 2 " DIGEST,
        ";; ANSWER SECTION:\n  example.org.\t86400\tIN\tDS\t20326 8 2 (\n " DIGEST " ) ; KSK\n"
        "example.org. 1 IN RRSIG DS 8 2 1 20300101000000 20000101000000 1 org. AAAA\n",
        "example.org. DNSKEY 385 3 15 " ED25519_KEY "\n IN DS 20326 RSASHA256 2 " DIGEST,
        "example.org. DNSKEY 257 3 15 " ED25519_KEY " ;;state=1 [ ADDPEND ]\n"
        "example.org. DS 20326 8 2 " DIGEST,
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        cr_assert(load_anchors(forms[i]), "%s", error.text);
        const struct anchor *anchor =
            policy_anchor_at(&config->settings.policy, name("example.org"));
        cr_assert(anchor && anchor->ds.count == 1 && anchor->dnskeys.count == 0, "%s", forms[i]);
        cr_expect(ds_of(anchor->ds.first).key_tag == 20326);
    }
}

Test(config, unusable_anchors_are_refused)
{
    static const char *const cases[][2] = {
        {"\n. DS 20326 8 2 E06D", "file:2: unusable trust anchor: the digest has the wrong length"},
        {". DS 20326 8 2 (" DIGEST, "parentheses"},
        {". DS 20326 8", "file:1: unusable"},
        {". DS 99999 8 2 " DIGEST, "file:1: unusable"},
        {". DS 20326 264 2 " DIGEST, "file:1: unusable"},
        {". A 192.0.2.1", "not a DS or DNSKEY"},
        {". DNSKEY 257 3 13 " ED25519_KEY, "not a valid one"},
        {". DNSKEY 1 3 15 " ED25519_KEY, "zone key"},
        {"IN DS 20326 8 2 " DIGEST, "no owner"},
        {"; nothing\n", "holds no trust anchor"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect(!load_anchors(cases[i][0]) && strstr(error.text, cases[i][1]), "%s: %s",
                  cases[i][0], error.text);
}
