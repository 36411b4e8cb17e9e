#include "tests/control/rewrite/lists/reading.h"

#include <stdio.h>

#include "validator/wire/dns.h"

static bool write_rule(void *stream, const struct rule *rule, struct error *error)
{
    static const char *const triggers[] = {"", "*.", "+.", "client ", "answer "};
    static const char *const actions[] = {"", " nodata", " pass", " drop", " tcp", " "};
    (void)error;
    char text[NAME_TEXT_SIZE];
    fprintf(stream, "%s%s%s", triggers[rule->trigger],
            rule->trigger >= TRIGGER_CLIENT ? prefix_to_text(&rule->prefix, text)
                                            : name_to_text(rule->name, text),
            actions[rule->action]);
    const uint8_t *record = rule->records.data;
    if (rule->action == ACTION_DATA)
        fprintf(stream, "%u/%u/", load16(record), load32(record + 4));
    for (size_t i = DNS_RECORD_FIXED_SIZE; i < rule->records.size; i++)
        fprintf(stream, "%02x", record[i]);
    fputc('|', stream);
    return true;
}

static struct reading read_pieces(struct list_options options, const char *bytes, size_t size,
                                  size_t piece)
{
    struct reading reading = {0};
    struct name_buf origin;
    name_from_text(&origin, "rpz.test");
    FILE *stream = fmemopen(reading.rules, sizeof reading.rules - 1, "w");
    options.origin = name_of(&origin);
    options.sink = (struct list_sink){write_rule, .context = stream};
    struct list_reader *reader = list_reader_new(&options);
    for (size_t at = 0; at < size; at += piece)
        list_reader_feed(reader, bytes + at, MIN(piece, size - at), &reading.error);
    reading.done = list_reader_finish(reader, &reading.report, &reading.error);
    list_reader_free(reader);
    fclose(stream);
    return reading;
}

struct reading read_bytes(struct list_options options, const void *bytes, size_t size)
{
    struct reading whole = read_pieces(options, bytes, size, size);
    struct reading single = read_pieces(options, bytes, size, 1);
    cr_assert_eq(whole.done, single.done);
    cr_assert_str_eq(whole.error.text, single.error.text);
    if (whole.done)
        cr_assert_str_eq(whole.rules, single.rules);
    return whole;
}

struct reading read_text(enum list_format format, const char *text)
{
    return read_bytes((struct list_options){.format = format}, text, strlen(text));
}

struct list_report expect_rules(enum list_format format, const char *text, const char *rules)
{
    struct reading given = read_text(format, text), found = read_text(LIST_AUTO, text);
    cr_expect(given.done, "%s\n%.300s", given.error.text, text);
    cr_expect_str_eq(given.rules, rules, "got %s\nnot %s\nfrom %.300s", given.rules, rules, text);
    cr_expect_eq(found.report.format, format, "%s: %.300s", list_format_name(found.report.format),
                 text);
    cr_expect_str_eq(found.rules, given.rules);
    return given.report;
}

void expect_refusal(const char *text, const char *cause)
{
    struct reading reading = read_text(LIST_AUTO, text);
    cr_expect(!reading.done && strstr(reading.error.text, cause), "'%s' from %s",
              reading.error.text, text);
}
