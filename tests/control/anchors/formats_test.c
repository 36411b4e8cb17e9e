#include <criterion/criterion.h>
#include <stdio.h>

#include "control/anchors/merge.h"
#include "tests/support/messages.h"
#include "validator/base/util.h"

#define DIGEST "E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D"
#define KEY "l02Woi0iS8Aa25FQkUd9RMzZHJpBoRQwAQEX1SxZJA4="       /* RFC 8080: its tag is 3613 */
#define OTHER_KEY "zPnZ/QwEe7S8C5SPz2OfS5RR40ATk2/rYnE9xHIEijs=" /* 35217 */
#define XML(digests) "<TrustAnchor><Zone>Example.org</Zone>\n" digests "</TrustAnchor>"
#define KEY_DIGEST(tag, dates)                                                                     \
    "<KeyDigest id='k' " dates "><KeyTag>" tag "</KeyTag><Algorithm>8</Algorithm>"                 \
    "<DigestType>2</DigestType><Digest>\n " DIGEST "\n</Digest><Flags>257</Flags></KeyDigest>\n"

enum {
    NOW = 1800000000, /* 2027-01-15T08:00:00Z */
};

static struct config *config;
static struct error error;

static void finish(void)
{
    config_free(config);
}

TestSuite(anchor_formats, .fini = finish);

static bool load(const char *text, enum key_state unmarked)
{
    config_free(config);
    config = calloc(1, sizeof *config);
    config->settings.validation_time = NOW;
    return anchors_load_text(config, text, "file", unmarked, &error);
}

/* "20326 static 3613 valid", for example.org. */
static const char *keys_at(uint64_t now)
{
    static char text[256];
    struct anchor_set set = {0};
    cr_assert(anchor_set_merge(&set, config, now));
    const struct trust_point *point = anchor_set_point(&set, name("example.org"));
    cr_assert(point && set.point_count == 1);
    char *end = text;
    *end = '\0';
    for (size_t i = 0; i < point->key_count; i++)
        end += sprintf(end, "%s%u %s", i ? " " : "", record_tag(&point->keys[i].record),
                       key_state_names[point->keys[i].state]);
    anchor_set_free(&set);
    return text;
}

Test(anchor_formats, files_as_operators_have_them)
{
    static const char *const cases[][2] = {
        {"Example.ORG in ds 20326 8 2 " DIGEST, "20326 static"},
        {"example.org. IN 1d DS 20326 rsasha256 2 e06d44b80b8f1d39a95c0b0d7c65d084 "
         "58e880409bbc683457104237c7f8ec8d # note",
         "20326 static"},
        {";; ANSWER SECTION:\n  example.org.\t86400\tIN\tDS\t20326 8 2 (\n " DIGEST " ) ; KSK\n"
         "example.org. 1 IN RRSIG DS 8 2 1 20300101000000 20000101000000 1 org. AAAA\n"
         ";; AUTHORITY SECTION:\norg. 1 IN NS a.org.\n;; ADDITIONAL SECTION:\n"
         "example.org. 1 IN DS 7 8 2 " DIGEST "\n;; MSG SIZE  rcvd: 1\n",
         "20326 static"},
        {"example.org. DNSKEY 385 3 15 " KEY "\n IN DS 20326 8 2 " DIGEST,
         "3613 revoked 20326 static"},
        {"; autotrust trust anchor file\n;;id: example.org. 1\n"
         "example.org. 60 IN DNSKEY 257 3 15 " KEY " ;{id = 3613} ;;state=1 [ ADDPEND ] ;;count=1\n"
         "example.org. 60 IN DNSKEY 257 3 15 " OTHER_KEY " ;;state=3 [ MISSING ] ;;lastchange=9\n",
         "3613 pending 35217 missing"},
        {"example.org. DNSKEY 257 3 15 " KEY " ;;state=4 [ REVOKED ]\n"
         "example.org. DNSKEY 257 3 15 " OTHER_KEY " ;;STATE=2 [  VALID  ]\n",
         "3613 revoked 35217 valid"},
        {"example.org. DNSKEY 257 3 15 " KEY " ;;state=0 [ START ]\n"
         "example.org. DS 20326 8 2 " DIGEST,
         "20326 static"},
        {"$ORIGIN .\n$TTL 1h\nexample.org DS 20326 8 2 " DIGEST, "20326 static"},
        {"$origin org\nexample DS 1 8 2 " DIGEST "\nexample.org. DS 2 8 2 " DIGEST
         "\n$ORIGIN example ; under org\n@ DS 3 8 2 " DIGEST,
         "1 static 2 static 3 static"},
        {"# one\n// two\n/* three;\n{ */ Trust-Anchors {\n \"example.org\" STATIC-DS 20326 8 2 "
         "\"" DIGEST "\"; // four\n example.org. initial-key 257 3 15 \"l02Woi0iS8Aa25FQkUd9\n"
         "    RMzZHJpBoRQwAQEX1SxZJA4=\";};",
         "20326 static 3613 valid"},
        {"managed-keys{example.org initial-ds 20326 8 2 \"" DIGEST "\";};\n"
         "trusted-keys { example.org 257 3 15 \"//8Woi0iS8Aa25FQkUd9RMzZHJpBoRQwAQEX1SxZJA4=\"; };",
         "63182 static 20326 valid"},
        {"\n<?xml version='1.0' encoding='UTF-16'?><!-- c -->" XML(KEY_DIGEST("20326", "")),
         "20326 static"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        cr_assert(load(cases[i][0], KEY_STATIC), "%s: %s", cases[i][0], error.text);
        cr_expect_str_eq(keys_at(NOW), cases[i][1], "%s: %s", cases[i][0], keys_at(NOW));
    }
}

Test(anchor_formats, a_pasted_zone_signing_key_is_not_tracked)
{
    cr_assert(load("example.org DNSKEY 256 3 15 " OTHER_KEY "\n DNSKEY 257 3 15 " KEY, KEY_VALID));
    cr_expect_str_eq(keys_at(NOW), "3613 valid");
    cr_assert(load("example.org DNSKEY 256 3 15 " KEY, KEY_VALID));
    cr_expect_str_eq(keys_at(NOW), "3612 valid");
}

Test(anchor_formats, dates_hold_to_the_second)
{
    cr_assert(load(XML(KEY_DIGEST("1", "validUntil='2027-01-15T10:00:01.5+02:00'")
                           KEY_DIGEST("2", "validFrom='2027-01-15T08:00:02Z'")),
                   KEY_STATIC),
              "%s", error.text);
    cr_expect_str_eq(keys_at(NOW), "1 static");
    cr_expect_str_eq(keys_at(NOW + 1), "");
    cr_expect_str_eq(keys_at(NOW + 2), "2 static");
    cr_expect(config_next_date(config, NOW) == NOW + 1);
    cr_expect(config_next_date(config, NOW + 2) == UINT64_MAX);
}

Test(anchor_formats, refusals_name_the_line_and_the_cause)
{
    static const char *const cases[][3] = {
        {"\n. DS 20326 8 2 E06D", "file:2:", "the digest has the wrong length"},
        {". DS 20326 8 200 E06", "file:1:", "odd number"},
        {". DS 20326 8 200 E06G", "file:1:", "not hexadecimal"},
        {". DS 20326 8 2 (" DIGEST, "file:1:", "parentheses do not match"},
        {". DS 20326 8 2 ((" DIGEST "))", "file:1:", "nested"},
        {". DS 20326 8", "file:1:", "incomplete"},
        {". DS 99999 8 2 " DIGEST, "file:1:", "out of range"},
        {". DS 20326 264 2 " DIGEST, "file:1:", "out of range"},
        {"\n$ORIGIN\n", "file:2:", "$ORIGIN takes one domain name"},
        {"$INCLUDE root.key", "file:1:", "no $INCLUDE"},
        {"$ORIGIN .\n$TTL 0\n@ IN SOA . . (\n 2 0 0 0 0 )\n\t\tKEYDATA 20270101000000 "
         "20260101000000 19700101000000 257 3 15 (\n" KEY " )",
         "file:5:", "KEYDATA records are BIND's own state"},
        {"trust-anchors {\n . static-ds 1 8 2 \"" DIGEST "\"\n\n};", "file:2:", "expected ';'"},
        {". A 192.0.2.1", "file:1:", "not a DS or DNSKEY"},
        {". CH DS 20326 8 2 " DIGEST, "file:1:", "class IN"},
        {"@ DS 20326 8 2 " DIGEST, "file:1:", "not a full domain name"},
        {"m\xc3\xbcnchen.example DS 1 8 2 " DIGEST, "file:1:", "not a full domain name"},
        {". DNSKEY 257 3 13 " KEY, "file:1:", "not a valid one"},
        {". DNSKEY 257 3 15 !" KEY, "file:1:", "base64"},
        {". DNSKEY 1 3 15 " KEY, "file:1:", "zone key"},
        {". DNSKEY 257 3 15 " KEY " ;;state=22", "file:1:", "state"},
        {"IN DS 20326 8 2 " DIGEST, "file:1:", "no owner"},
        {". DS 20326 8 2 " DIGEST "\nin DS 7 8 2 " DIGEST, "file:2:", "the owner or the class"},
        {"; nothing\n", "file", "holds no trust anchor"},
        {". DNSKEY 257 3 15 " KEY " ;;state=1", "file", "holds no trust anchor"},
        {"options { };", "file:1:", "expected trust-anchors"},
        {"trust-anchors {\n. 257 3 15 \"" KEY "\"; };", "file:2:", "initial-key"},
        {"trust-anchors {\n\n. static-key 257 3 15 \"" KEY "; };", "file:3:", "not closed"},
        {"trust-anchors { . static-key 257 3 15 \"" KEY "\"\n};", "file:1:", "expected ';'"},
        {"trust-anchors { { } };", "file:1:", "expected a domain name"},
        {"\n/* trust-anchors", "file:2:", "not closed"},
        {"<!DOCTYPE a [<!ENTITY e 'x'>]><TrustAnchor>&e;</TrustAnchor>", "file:1:", "DOCTYPE"},
        {"\n<TrustAnchor>\n&e;</TrustAnchor>", "file:3:", "entity"},
        {"<html></html>", "file:1:", "<TrustAnchor>"},
        {XML("<a><a><a><a><a><a><a><a>"), "file:2:", "nested too deeply"},
        {XML("<Zone>org</Zone>"), "file:2:", "given twice"},
        {XML(KEY_DIGEST("65536", "")), "file:2:", "out of range"},
        {XML(KEY_DIGEST("1", "validFrom='2027-02-30T00:00:00Z'")), "file:2:", "a date"},
        {XML(KEY_DIGEST("1", "validUntil='2019-01-11T00:00:00Z'")), "file", "at this date"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect(!load(cases[i][0], KEY_STATIC) && strstr(error.text, cases[i][1]) == error.text &&
                      strstr(error.text, cases[i][2]),
                  "%s: %s", cases[i][0], error.text);
}

static bool load_many(size_t zones, size_t records)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    for (size_t i = 0; i < zones * records; i++)
        fprintf(out, "z%zu. DS %zu 8 2 " DIGEST "\n", i / records, i % records);
    fclose(out);
    bool loaded = load(text, KEY_VALID);
    free(text);
    return loaded;
}

Test(anchor_formats, the_limits_are_as_stated)
{
    cr_expect(load_many(1024, 16), "%s", error.text);
    cr_expect(!load_many(1025, 1) && strstr(error.text, "file:1025:"));
    cr_expect(!load_many(1, 17) && strstr(error.text, "file:17:"));
}
