#include "dataplane/rules/rule_file.h"

#include <criterion/criterion.h>

#include "tests/dataplane/rules/rule_text.h"
#include "tests/dataplane/rules/sample.h"

static uint8_t sample[1000];
static size_t sample_size;
static struct rule_note note;
static struct error error;

static void load_sample(void)
{
    FILE *stream = fopen(SAMPLE, "r");
    cr_assert(stream);
    sample_size = fread(sample, 1, sizeof sample, stream);
    fclose(stream);
}

TestSuite(rule_file, .init = load_sample);

static struct rule_table *read_from(void *bytes, size_t size, struct rule_limits limits)
{
    FILE *stream = fmemopen(bytes, size, "r");
    struct rule_table *table = rule_file_read(stream, limits, &note, &error);
    fclose(stream);
    return table;
}

Test(rule_file, version_1_opens_whole_and_is_written_the_same)
{
    struct rule_table *table = read_from(sample, sample_size, RULE_LIMITS_DEFAULT);
    cr_assert(table, "%s", error.text);
    cr_expect(note.size == 6 && memcmp(note.bytes, "a note", 6) == 0);
    cr_expect(bytes_equal(rule_table_soa(table), TEST_SOA));
    cr_expect_eq(rule_counts_total(rule_table_counts(table)), 11);
    EXPECT_MATCH(table, "bad.example", "bad.example. nxdomain");
    EXPECT_MATCH(table, "x.bad.example", "*.bad.example. nxdomain");
    EXPECT_MATCH(table, "good.bad.example", "good.bad.example. pass");
    EXPECT_MATCH(table, "x.empty.example", "*.empty.example. nodata");
    EXPECT_MATCH(table, "one.example", "one.example. 192.0.2.1/60 2001:db8::1/300");
    EXPECT_MATCH(table, "two.example", "two.example. 192.0.2.1/60 2001:db8::1/300");
    EXPECT_MATCH(table, "alias.example", "alias.example. >*.garden.example./60");
    EXPECT_MATCH(table, "refused.example", "refused.example. refuse");
    EXPECT_MATCH(table, "logged.example", "logged.example. log");
    EXPECT_MATCH(table, "client:198.51.100.7", "198.51.100.0/24 drop");
    EXPECT_MATCH(table, "answer:2001:db8:1::5", "2001:db8::/33 tcp");

    uint8_t again[sizeof sample];
    FILE *stream = fmemopen(again, sizeof again, "w");
    cr_assert(rule_file_write(stream, table, &note, &error));
    cr_expect_eq((size_t)ftell(stream), sample_size);
    fclose(stream);
    cr_expect_arr_eq(again, sample, sample_size);
    rule_table_free(table);
}

Test(rule_file, any_damage_is_refused)
{
    unsigned taken = read_from(sample, sample_size + 1, RULE_LIMITS_DEFAULT) != NULL;
    for (size_t i = 0; i < 8 * sample_size; i++) {
        sample[i / 8] ^= 1U << i % 8;
        taken += read_from(sample, sample_size, RULE_LIMITS_DEFAULT) != NULL;
        sample[i / 8] ^= 1U << i % 8;
    }
    for (size_t size = 1; size < sample_size; size++)
        taken += read_from(sample, size, RULE_LIMITS_DEFAULT) != NULL;
    cr_expect_eq(taken, 0);
    cr_expect_str_eq(error.text, "the stored rules are damaged");
    cr_expect_eq(note.size, 0);
}

Test(rule_file, a_limit_and_a_later_version_are_named)
{
    cr_expect_null(read_from(sample, sample_size, (struct rule_limits){5, 1 << 20}));
    cr_expect(strstr(error.text, "more than 5 rules"));
    sample[15] = 2;
    cr_expect_null(read_from(sample, sample_size, RULE_LIMITS_DEFAULT));
    cr_expect_str_eq(error.text, "the stored rules have version 2, from a later release");
}

Test(rule_file, many_blocks_come_back_and_a_full_disk_is_an_error)
{
    struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    struct rule rule = rule_from_text("answer:2001:db8::", "192.0.2.1");
    for (uint16_t i = 0; i < 20000; i++) {
        store16(rule.prefix.ip.bytes + 14, i);
        rule_builder_add(builder, &rule);
    }
    struct rule_table *table = rule_builder_finish(builder, NULL, &error);
    FILE *stream = fopen("/dev/full", "w");
    cr_expect_not(rule_file_write(stream, table, NULL, &error));
    cr_expect_str_eq(error.text, "cannot write the rules: No space left on device");
    fclose(stream);

    stream = tmpfile();
    cr_assert(rule_file_write(stream, table, NULL, &error));
    rule_table_free(table);
    rewind(stream);
    table = rule_file_read(stream, RULE_LIMITS_DEFAULT, NULL, &error);
    fclose(stream);
    cr_expect_eq(rule_table_counts(table).answers, 20000);
    EXPECT_MATCH(table, "answer:2001:db8::4e1f", "2001:db8::4e1f/128 192.0.2.1/60");
    EXPECT_MATCH(table, "answer:2001:db8::4e20", "");
    rule_table_free(table);
}
