#include <criterion/criterion.h>
#include <iconv.h>
#include <unistd.h>

#include "control/config/keys.h"
#include "tests/support/messages.h"
#include "validator/util.h"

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
