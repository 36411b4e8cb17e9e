#include "control/rewrite/key_file.h"

#include <criterion/criterion.h>

#include "validator/base/util.h"

Test(key_file, each_form_gives_the_same_key)
{
    static const char *const texts[] = {
        "key \"Feed.Key\" {\n\talgorithm hmac-sha256;\n\tsecret \"//8AAQ==\";\n};\n",
        "# ours\n/* key \"x\" */ KEY feed.key.{secret \"//8A\n AQ==\";algorithm "
        "\"HMAC-SHA256.\";}; // z",
        "key:\n  name: \"feed.key\"\n  algorithm: hmac-sha256\n  secret: \"//8AAQ==\"\n",
        "# hmac-sha256:feed.key://8AAQ==\nkey:\n  - id: feed.key\n    algorithm: hmac-sha256\n"
        "    secret: //8AAQ==\n",
        "hmac-sha256:feed.key://8AAQ==\n",
    };
    unsigned sha256;
    cr_assert(tsig_algorithm_named(&sha256, "hmac-sha256"));
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct tsig_key key;
        cr_assert_null(key_file_parse(&key, texts[i]), "%s", texts[i]);
        cr_assert_str_eq((const char *)key.name.wire, "\4feed\3key");
        cr_assert(key.algorithm == sha256 && key.secret_size == 4);
        cr_assert_arr_eq(key.secret, "\xff\xff\0\1", 4);
    }
}

Test(key_file, a_fault_is_named)
{
    static const char *const cases[][2] = {
        {"", "not a TSIG key"},
        {"c2VjcmV0", "not a TSIG key"},
        {"key a { algorithm hmac-sha256; secret \"c2Vj", "not a TSIG key"},
        {"key a { algorithm hmac-sha256; };", "lacks"},
        {"key a { algorithm hmac-sha256-128; secret \"c2VjcmV0\"; };", "algorithm"},
        {"key a..b { algorithm hmac-sha256; secret \"c2VjcmV0\"; };", "domain name"},
        {"key a { algorithm hmac-sha256; secret \"c2VjcmV\"; };", "base64"},
        {"key a { algorithm hmac-sha256; secret \"c2=jcmV0\"; };", "base64"},
        {"key a { algorithm hmac-sha1; secret \"c2VjcmV0\"; }; key b {", "more than one"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *wrong = key_file_parse(&(struct tsig_key){0}, cases[i][0]);
        cr_assert(wrong && strstr(wrong, cases[i][1]), "%s: %s", cases[i][0], wrong);
    }
}
