#include <criterion/criterion.h>
#include <stdio.h>
#include <unistd.h>

#include "dataplane/rules/rule_hash.h"
#include "dataplane/setup/kernel_files.h"
#include "tests/dataplane/rules/rule_text.h"

Test(rules, the_exact_name_wins_and_then_the_longest_wildcard)
{
    struct rule_table *table = table_from_text(
        NULL, "*.example nxdomain  *.b.example drop  a.b.example pass  +c.test nodata", NULL);
    EXPECT_MATCH(table, "example", "");
    EXPECT_MATCH(table, "b.example", "*.example. nxdomain");
    EXPECT_MATCH(table, "a.b.example", "a.b.example. pass");
    EXPECT_MATCH(table, "x.a.b.example", "*.b.example. drop");
    EXPECT_MATCH(table, "c.test", "c.test. nodata");
    EXPECT_MATCH(table, "x.y.c.test", "*.c.test. nodata");
    EXPECT_MATCH(table, "xc.test", "");
    EXPECT_MATCH(table, "x\\001c.test", "");
    EXPECT_MATCH(table, ".", "");
    struct rule_counts counts = rule_table_counts(table);
    cr_expect(counts.names == 2 && counts.wildcards == 3 && counts.distinct == 4);
    rule_table_free(table);
}

Test(rules, in_a_zone_a_wildcard_stops_at_a_name_that_exists)
{
    struct error error;
    struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    struct rule rule = rule_from_text("x.b.a", "pass");
    cr_assert(rule_builder_add(builder, &rule) && rule_builder_set_soa(builder, TEST_SOA));
    struct rule_table *first = rule_builder_finish(builder, NULL, &error);
    struct rule_table *second = table_from_text(first, "*.a drop  c.a pass", NULL);
    EXPECT_MATCH(second, "y.d.a", "*.a. drop");
    EXPECT_MATCH(second, "y.c.a", "");
    EXPECT_MATCH(second, "y.b.a", "");
    EXPECT_MATCH(second, "b.a", "");
    EXPECT_MATCH(second, "\\042.a", "*.a. drop");
    EXPECT_MATCH(second, "y.*.a", "");
    struct rule_table *third = table_from_text(second, "-x.b.a pass", NULL);
    EXPECT_MATCH(third, "y.b.a", "*.a. drop");
    rule_table_free(first);
    rule_table_free(second);
    rule_table_free(third);
}

Test(rules, a_prefix_stays_in_its_family)
{
    struct rule_table *table =
        table_from_text(NULL, "client:::/0 drop  answer:0.0.0.0/0 nodata", NULL);
    EXPECT_MATCH(table, "client:2001:db8::1", "::/0 drop");
    EXPECT_MATCH(table, "client:192.0.2.1", "");
    EXPECT_MATCH(table, "answer:192.0.2.1", "0.0.0.0/0 nodata");
    EXPECT_MATCH(table, "answer:::1", "");
    rule_table_free(table);
}

Test(rules, rules_for_one_trigger_are_settled)
{
    struct rule_report report;
    struct rule_table *table = table_from_text(NULL,
                                               "a drop  a nxdomain  b nxdomain  b pass  b drop "
                                               "c 192.0.2.1/5  c ::1/7  c 192.0.2.2/9 "
                                               "c 192.0.2.1/11  c >x  d >x  d >y  d ::1 "
                                               "+e drop  +e drop",
                                               &report);
    EXPECT_MATCH(table, "a", "a. drop");
    EXPECT_MATCH(table, "b", "b. pass");
    EXPECT_MATCH(table, "c", "c. 192.0.2.1/5 192.0.2.2/5 ::1/7");
    EXPECT_MATCH(table, "d", "d. >x./60");
    cr_expect(report.duplicates == 2 && report.conflicts == 6 && report.missing == 0);
    rule_table_free(table);
}

Test(rules, an_update_leaves_the_old_table_whole_and_outlives_it)
{
    struct rule_report report;
    struct rule_table *old = table_from_text(
        NULL, "+a drop  b ::1  b ::2  answer:10.0.0.0/8 drop  answer:10.1.0.0/16 pass", NULL);
    struct rule_table *new = table_from_text(
        old, "-a drop  -b ::1/5  -answer:10.1.0.0/16 pass  -c drop  -*.a pass  d nodata", &report);
    cr_expect_eq(report.missing, 2);
    EXPECT_MATCH(old, "a", "a. drop");
    EXPECT_MATCH(old, "d", "");
    rule_table_free(old);
    EXPECT_MATCH(new, "a", "");
    EXPECT_MATCH(new, "x.a", "*.a. drop");
    EXPECT_MATCH(new, "b", "b. ::2/60");
    EXPECT_MATCH(new, "d", "d. nodata");
    EXPECT_MATCH(new, "answer:10.1.2.3", "10.0.0.0/8 drop");
    rule_table_free(new);
}

Test(rules, bad_records_are_left_out_and_names_in_good_ones_are_folded)
{
#define RECORD(text)                                                                               \
    {                                                                                              \
        (const uint8_t *)(text), sizeof(text) - 1                                                  \
    }
    static const struct bytes records[] = {
        RECORD(""),
        RECORD("\0\1\0\1\0\0\0\5\0\3abc"),         /* a short A */
        RECORD("\0\1\0\1\0\0\0\5\0\4abcd!"),       /* a byte too many */
        RECORD("\0\5\0\1\0\0\0\5\0\2\1x"),         /* a name with no end */
        RECORD("\0\17\0\1\0\0\0\5\0\4\0\0\300\0"), /* a pointer */
        RECORD("\0\5\0\1\0\0\0\5\0\5\3WwW\0"),
    };
    struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    struct rule rule = rule_from_text("a", "::1");
    for (size_t i = 0; i < 6; i++) {
        rule.records = records[i];
        cr_assert(rule_builder_add(builder, &rule));
    }
    struct rule_report report;
    struct error error;
    struct rule_table *table = rule_builder_finish(builder, &report, &error);
    cr_expect_eq(report.malformed, 5);
    EXPECT_MATCH(table, "a", "a. >www./5");
    rule_table_free(table);

    builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    cr_expect_not(rule_builder_set_soa(builder, records[5]));
    cr_expect_null(rule_builder_finish(builder, NULL, &error));
    cr_expect_str_eq(error.text, "the SOA record is malformed");
}

Test(rules, the_records_of_one_trigger_are_bounded)
{
    struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    struct rule rule;
    for (unsigned i = 0; i < 700; i++) {
        char address[16];
        snprintf(address, sizeof address, "::%x", i);
        rule = rule_from_text("a", address);
        cr_assert(rule_builder_add(builder, &rule));
    }
    struct rule_report report;
    struct error error;
    struct rule_table *table = rule_builder_finish(builder, &report, &error);
    struct rule_key key;
    rule_key_init(&key, rule.name);
    cr_assert(rule_table_match_name(table, &key, &rule));
    cr_expect_eq(rule.records.size / 26, RULE_RECORDS_MAX / 26);
    cr_expect_eq(report.conflicts, 700 - RULE_RECORDS_MAX / 26);
    cr_expect_lt(rule_table_bytes(table), 2 * (size_t)RULE_RECORDS_MAX);
    rule_table_free(table);
}

static struct name numbered(uint8_t wire[16], unsigned number)
{
    snprintf((char *)wire, 16, "\10%08x\4test", number);
    return (struct name){wire, 15, 2};
}

/* Returns how many were taken. */
static unsigned add_numbered(struct rule_builder *builder, unsigned first, unsigned count,
                             const char *trigger, const char *action)
{
    struct rule rule = rule_from_text(trigger, action);
    for (unsigned i = 0; i < count; i++) {
        uint8_t wire[16];
        rule.name = numbered(wire, first + i);
        if (!rule_builder_add(builder, &rule))
            return i;
    }
    return count;
}

Test(rules, a_limit_stops_the_feed_at_once)
{
    struct error error;
    struct rule_builder *builder = rule_builder_new((struct rule_limits){100, 1 << 20});
    cr_expect_eq(add_numbered(builder, 0, 1000, "a", "drop"), 100);
    cr_expect_null(rule_builder_finish(builder, NULL, &error));
    cr_expect_str_eq(error.text, "there are more than 100 rules, which is the limit");

    builder = rule_builder_new((struct rule_limits){1000, 2600});
    cr_expect_eq(add_numbered(builder, 0, 1000, "a", "drop"), 100);
    cr_expect_null(rule_builder_finish(builder, NULL, &error));
    cr_expect(strstr(error.text, "more than 2600 bytes"));

    struct rule_table *old = table_from_text(NULL, "a drop  b drop", NULL);
    builder = rule_builder_update(old, (struct rule_limits){3, 1 << 20});
    add_numbered(builder, 0, 2, "a", "drop");
    cr_expect_null(rule_builder_finish(builder, NULL, &error));
    cr_expect(strstr(error.text, "more than 3 rules"));
    rule_table_free(old);
}

static size_t resident_bytes(void)
{
    char line[200];
    cr_assert(kernel_file_line(line, sizeof line, "/proc/self/statm"));
    return strtoul(strchr(line, ' '), NULL, 10) * (size_t)getpagesize();
}

Test(rules, a_large_table_is_exact_and_small_and_goes_back_to_the_system)
{
    enum {
        COUNT = 200000
    };
    struct error error;
    struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    add_numbered(builder, 0, COUNT, "a", "drop");
    add_numbered(builder, 0, COUNT, "*.a", "drop");
    struct rule_table *old = rule_builder_finish(builder, NULL, &error);
    size_t bytes = rule_table_bytes(old);
    cr_expect_lt(bytes, 27 * (size_t)COUNT);

    builder = rule_builder_update(old, RULE_LIMITS_DEFAULT);
    add_numbered(builder, COUNT, 100, "a", "192.0.2.1");
    struct rule_table *table = rule_builder_finish(builder, NULL, &error);
    cr_expect_lt(rule_table_bytes(table) - bytes, 4000);
    cr_expect_not(rule_table_wants_merge(table));
    rule_table_free(old);

    unsigned wrong = 0;
    for (unsigned i = 0; i < 2 * COUNT; i++) {
        uint8_t wire[16];
        struct rule_key key;
        struct rule rule;
        rule_key_init(&key, numbered(wire, i));
        wrong += rule_table_match_name(table, &key, &rule) != (i < COUNT + 100);
    }
    cr_expect_eq(wrong, 0);
    size_t before = resident_bytes();
    rule_table_free(table);
    cr_expect_lt(resident_bytes(), before - bytes / 2);
}

Test(rules, a_large_overlay_wants_a_merge)
{
    struct error error;
    struct rule_table *old = table_from_text(NULL, "a drop", NULL);
    struct rule_builder *builder = rule_builder_update(old, RULE_LIMITS_DEFAULT);
    add_numbered(builder, 0, 1000, "a", "drop");
    struct rule_table *table = rule_builder_finish(builder, NULL, &error);
    struct rule_table *merged = rule_table_merge(table, &error);
    cr_expect(rule_table_wants_merge(table) && !rule_table_wants_merge(merged));
    cr_expect_eq(rule_table_counts(merged).names, 1001);
    rule_table_free(old);
    rule_table_free(table);
    rule_table_free(merged);
}

Test(rules, every_suffix_hashes_as_it_does_alone_and_every_byte_counts)
{
    for (size_t label = 1; label <= LABEL_MAX_SIZE; label++) {
        uint8_t wire[NAME_MAX_SIZE];
        size_t size = 0;
        for (; size + label + 2 <= sizeof wire; size += label + 1) {
            wire[size] = (uint8_t)label;
            memset(wire + size + 1, 'a' + (int)size % 26, label);
        }
        wire[size] = 0;
        for (struct name name = name_over(wire); name.labels > 0; name = name_parent(name)) {
            uint64_t hashes[NAME_MAX_LABELS + 1];
            rule_hash_suffixes(name, hashes);
            unsigned wrong = 0;
            for (unsigned labels = 0; labels <= name.labels; labels++) {
                struct name suffix = name_suffix(name, labels);
                wrong += hashes[labels] != rule_hash(suffix.wire, suffix.size);
            }
            for (size_t i = sizeof wire; i-- > 0 && wire + i >= name.wire;) {
                wire[i] ^= 0x80;
                wrong += i <= size && rule_hash(name.wire, name.size) == hashes[name.labels];
                wire[i] ^= 0x80;
            }
            cr_assert_eq(wrong, 0);
        }
    }
}
