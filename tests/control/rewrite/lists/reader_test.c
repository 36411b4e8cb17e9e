#include <iconv.h>
#include <stdio.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include "tests/control/rewrite/lists/reading.h"

#define BOTH "+.a.example.|+.xn--bcher-kva.example.|"

static const struct list_options automatic;

static size_t gzip(void *out, size_t room, const char *text)
{
    z_stream stream = {.next_in = (const Bytef *)text,
                       .avail_in = strlen(text),
                       .next_out = out,
                       .avail_out = room};
    deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
    cr_assert_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return stream.total_out;
}

/* To be freed. */
static char *repeat(const char *before, const char *piece, size_t times, const char *after)
{
    char *text = malloc(strlen(before) + strlen(piece) * times + strlen(after) + 1);
    char *end = stpcpy(text, before);
    while (times--)
        end = stpcpy(end, piece);
    stpcpy(end, after);
    return text;
}

Test(list_reader, line_ends_and_invisible_characters)
{
    expect_rules(LIST_DOMAINS, "a.example\rbücher.example", BOTH);
    expect_rules(LIST_DOMAINS,
                 "\357\273\277a.example\xc2\xa0\r\n\357\273\277bücher.example\r\n\x1a", BOTH);
    expect_rules(LIST_DOMAINS, "a.example\xa0\nbücher.example\xe2\x80\x8b\n", BOTH);
    cr_expect_eq(read_text(LIST_AUTO, "a.example\r\n\r\n\r\n\nbad\n").report.bad_lines[0].number,
                 5);
}

Test(list_reader, wide_encodings)
{
    static const char *const encodings[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
    char *text =
        repeat("\357\273\277", "# 😀 a comment\r\n", 5000, "a.example\r\nbücher.example\r\n");
    static char wide[1 << 19];
    for (size_t i = 0; i < 2 * COUNT_OF(encodings); i++) {
        char *in = text + (i % 2 ? 3 : 0), *out = wide;
        size_t size = strlen(in), room = sizeof wide;
        iconv_t converter = iconv_open(encodings[i / 2], "UTF-8");
        cr_assert_eq(iconv(converter, &in, &size, &out, &room), 0);
        iconv_close(converter);
        cr_expect_str_eq(read_bytes(automatic, wide, out - wide).rules, BOTH, "%zu", i);
        cr_expect(strstr(read_bytes(automatic, wide, out - wide - 5).error.text, "cut off"));
    }
    free(text);
}

Test(list_reader, gzip_must_be_whole)
{
    char packed[200] = {0};
    size_t first = gzip(packed, sizeof packed, "a.example\n");
    size_t size = first + gzip(packed + first, sizeof packed - first, "bücher.example\n");
    cr_expect_str_eq(read_bytes(automatic, packed, size).rules, BOTH);
    cr_expect(read_bytes(automatic, packed, size + 8).done);
    for (size_t cut = 2; cut < size; cut++)
        if (cut != first)
            cr_expect(strstr(read_bytes(automatic, packed, cut).error.text, "cut off"), "%zu", cut);
    packed[size - 6] ^= 1;
    cr_expect(strstr(read_bytes(automatic, packed, size).error.text, "damaged"));
}

Test(list_reader, what_is_no_list_is_refused_with_the_cause)
{
    expect_refusal("", "empty");
    expect_refusal("# nothing\n\n", "empty");
    expect_refusal("\n<!DOCTYPE html>\n<p>\nexample.com\n", "HTML");
    expect_refusal("Warning: oops\n<html><body>\nexample.com\n", "HTML");
    expect_refusal("<?xml version=\"1.0\"?>\n<Error/>\n", "XML");
    expect_refusal("{\n\"hosts\": [\n\"example.com\"\n]}\n", "JSON");
    expect_refusal("PK\3\4", "ZIP");
    expect_refusal("\1\2\3\4\5\6\n", "binary");
    expect_refusal("Forbidden\n", "line 1 (malformed): Forbidden");
    expect_refusal("cannot reach example.com today\n", "no rules");
    cr_expect(read_text(LIST_AUTO, "# nothing\n").report.empty);
    cr_expect_not(read_text(LIST_AUTO, "Forbidden\n").report.empty);
    cr_expect(strstr(read_text(LIST_HOSTS, "||a.example^\n").error.text, "format=adblock"));
    cr_expect(strstr(read_text(LIST_DOMAINS, "<html>\na.example\n").error.text, "HTML"));
}

Test(list_reader, long_lines_and_long_preambles_lose_no_rule)
{
    char *texts[] = {
        repeat("a.example\nno.example", " ", 300000, "x\nbücher.example\n"),
        repeat("", "; comment\n", 3000, "a.example\nbücher.example\n"),
        repeat("", "some words\n", 3000, "a.example\nbücher.example\n"),
        repeat("<b>\na.example\n", "\n", 3000, "bücher.example\n"),
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        expect_rules(LIST_DOMAINS, texts[i], BOTH);
        free(texts[i]);
    }
}

Test(list_reader, endless_junk_is_refused_before_its_end)
{
    struct list_reader *reader = list_reader_new(&automatic);
    struct error error;
    unsigned lines = 0;
    while (lines < 200000 && list_reader_feed(reader, "?\n", 2, &error))
        lines++;
    cr_expect(lines < 200000 && strstr(error.text, "no rules"));
    list_reader_free(reader);
}

Test(list_reader, limits)
{
    char *text = repeat("", "||a.example^\n", 10000, "");
    size_t size = strlen(text);
    cr_expect(
        read_bytes((struct list_options){.max_rules = 10000, .max_bytes = size}, text, size).done);
    cr_expect(strstr(read_bytes((struct list_options){.max_rules = 9999}, text, size).error.text,
                     "limit of 9999 rules"));
    cr_expect_not(read_bytes((struct list_options){.max_rules = 1}, "a.x\nb.x\n", 8).done);
    char packed[4000];
    size_t packed_size = gzip(packed, sizeof packed, text);
    cr_expect(
        strstr(read_bytes((struct list_options){.max_bytes = 5000}, packed, packed_size).error.text,
               "limit of 5000 bytes"));
    free(text);
}

static bool cancel(void *flag, const struct rule *rule, struct error *error)
{
    (void)rule, (void)error;
    atomic_store((atomic_bool *)flag, true);
    return true;
}

Test(list_reader, a_file_is_read_until_cancelled)
{
    char path[] = "/tmp/sigward-list-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    for (unsigned i = 0; i < 50000; i++)
        fprintf(file, "host%u.example\n", i);
    fclose(file);
    atomic_bool flag = false;
    struct list_options options = {.sink = {cancel, .context = &flag}};
    struct list_report report;
    struct error error;
    cr_expect(list_read_file(path, &options, &report, &error) && report.rules == 50000);
    flag = false;
    options.cancelled = &flag;
    cr_expect_not(list_read_file(path, &options, &report, &error));
    cr_expect(strstr(error.text, "cancelled") && report.rules < 10000);
    unlink(path);
    cr_expect(!list_read_file(path, &options, &report, &error) && strstr(error.text, "No such"));
    cr_expect(!list_read_file("/", &options, &report, &error) && strstr(error.text, "regular"));
}
