#include "control/rewrite/lists/parser.h"

#include <inttypes.h>
#include <stdio.h>

#include "control/rewrite/lists/detect.h"
#include "control/rewrite/lists/domains.h"
#include "control/rewrite/lists/hosts.h"

enum {
    SAMPLE_SIZE = 128 << 10,
    MAX_SAMPLES = 100,
};

void parser_init(struct parser *parser, struct collector *collector)
{
    parser->collector = collector;
    collector->report.format = collector->options.format;
    zone_init(&parser->zone, collector->options.origin);
}

static bool parse(struct parser *parser, const struct line *line)
{
    struct collector *collector = parser->collector;
    if (line->overlong || !parser->decided) {
        if (!line_is_comment(line->text))
            collect_skip(collector, line, SKIP_MALFORMED);
        return true;
    }
    switch (collector->report.format) {
    case LIST_RPZ:
        return zone_line(&parser->zone, collector, line);
    case LIST_HOSTS:
        return hosts_line(collector, line);
    case LIST_ADBLOCK:
        return adblock_line(&parser->adblock, collector, line);
    case LIST_CSV:
        return csv_line(&parser->csv, collector, line);
    default:
        return domains_line(collector, line);
    }
}

static bool has_no_rules(const struct parser *parser)
{
    struct collector *collector = parser->collector;
    struct list_report *report = &collector->report;
    if (!report->bad_line_count && report->skipped[SKIP_NAME_SERVER])
        return fail(&collector->error, "it holds only NSDNAME and NSIP rules");
    if (!report->bad_line_count) {
        report->empty = true;
        return fail(&collector->error, "it is empty: it holds no rules");
    }
    char advice[64] = "";
    if (parser->likely != LIST_AUTO && parser->likely != report->format)
        snprintf(advice, sizeof advice, "; it looks like format=%s",
                 list_format_name(parser->likely));
    const struct list_bad_line *bad = report->bad_lines;
    return fail(&collector->error, "it holds no rules; line %" PRIu64 " (%s): %s%s", bad->number,
                list_skip_text(bad->why), bad->text, advice);
}

/* A sample without a rule decides nothing, and the next one is tried. */
static bool decide(struct parser *parser)
{
    struct collector *collector = parser->collector;
    struct text sample = text_in(&parser->sample);
    const char *other = detect_other_document(sample);
    if (other)
        return fail(&collector->error, "it is %s, not a list or a zone", other);
    parser->likely = detect_format(sample);
    enum list_format format = collector->options.format ?: parser->likely;
    parser->decided =
        format == LIST_CSV ? csv_layout_find(&parser->csv.layout, sample) : format != LIST_AUTO;
    collector->report.format = format;
    if (parser->decided && format == LIST_CSV) {
        collector->report.column = parser->csv.layout.column + 1;
        parser->csv.first_row = parser->sample_lines[0].number + parser->csv.layout.heading_lines;
    }
    for (unsigned i = 0; i < parser->sample_count; i++) {
        struct line line = parser->sample_lines[i];
        line.text = (struct text){sample.at, text_find(sample, '\n')};
        sample.at = line.text.end + 1;
        if (!parse(parser, &line))
            return false;
    }
    parser->sample.size = parser->sample_count = 0;
    return parser->decided || ++parser->fruitless_samples < MAX_SAMPLES || has_no_rules(parser);
}

bool parser_line(struct parser *parser, const struct line *line)
{
    if (parser->decided)
        return parse(parser, line);
    /* A row of CSV may start with a semicolon. */
    if (!parser->sample_count && line_is_comment(line->text) && !text_starts(line->text, ";"))
        return true;
    parser->sample_lines[parser->sample_count++] = *line;
    if (!text_buffer_add(&parser->sample, line->text.at, text_size(line->text)) ||
        !text_buffer_add(&parser->sample, "\n", 1))
        return collector_out_of_memory(parser->collector);
    return (parser->sample_count < SAMPLE_MAX_LINES && parser->sample.size < SAMPLE_SIZE) ||
           decide(parser);
}

bool parser_finish(struct parser *parser)
{
    struct collector *collector = parser->collector;
    if ((parser->sample_count && !decide(parser)) || !zone_finish(&parser->zone, collector) ||
        !csv_finish(&parser->csv, collector) || !adblock_finish(&parser->adblock, collector))
        return false;
    const struct list_report *report = &collector->report;
    bool misread = report->skipped[SKIP_MALFORMED] || report->skipped[SKIP_OUT_OF_ZONE];
    return report->rules || (report->has_serial && !misread) || has_no_rules(parser);
}

void parser_free(struct parser *parser)
{
    free(parser->sample.bytes);
    adblock_free(&parser->adblock);
    csv_free(&parser->csv);
    zone_free(&parser->zone);
}
