#include "control/rewrite/lists/detect.h"

#include "control/rewrite/lists/adblock.h"
#include "control/rewrite/lists/csv_layout.h"
#include "control/rewrite/lists/domains.h"
#include "control/rewrite/lists/hosts.h"
#include "control/rewrite/lists/zone.h"

enum {
    MIN_ROWS_BY_BLANKS = 3,
};

static struct text take_line(struct text *sample)
{
    struct text line = {sample->at, text_find(*sample, '\n')};
    sample->at = line.end + 1;
    return line;
}

/* CSV is not among these, since only its rows together show it. */
static enum list_format format_of_line(struct text line)
{
    if (line_is_comment(line))
        return LIST_AUTO;
    if (adblock_recognizes(line))
        return LIST_ADBLOCK;
    if (zone_recognizes(line))
        return LIST_RPZ;
    if (hosts_recognizes(line))
        return LIST_HOSTS;
    struct entry_survey survey = domains_survey(text_trim(line));
    /* A link with anything beside it is a row of a table. */
    if (survey.urls || survey.pages)
        return text_has(line, ',') || text_has(line, ';') || text_has(line, '\t') ? LIST_AUTO
                                                                                  : LIST_DOMAINS;
    return survey.names ? LIST_DOMAINS : LIST_AUTO;
}

static bool is_html(struct text line)
{
    static const char *const tags[] = {
        "<!doctype html", "<html", "<head", "<body", "<title", "<h1", "<meta", "<script", "<div"};
    for (size_t i = 0; text_starts(line, "<") && i < COUNT_OF(tags); i++)
        if (text_contains(line, tags[i]))
            return true;
    return false;
}

/* Among enough noise, some line will look like a name. */
static bool is_binary(struct text sample)
{
    size_t controls = 0, lines = 0, rules = 0;
    for (const char *c = sample.at; c < sample.end; c++)
        controls += *c > 0 && *c < ' ' && !is_one_of(*c, "\t\n\033");
    if (controls <= text_size(sample) / 16)
        return false;
    for (; !text_is_empty(sample); lines++)
        rules += format_of_line(take_line(&sample)) != LIST_AUTO;
    return rules <= lines / 8;
}

const char *detect_other_document(struct text sample)
{
    if (is_binary(sample))
        return "binary data";
    const char *kind = NULL;
    for (bool first = true; !text_is_empty(sample); first = false) {
        struct text whole = take_line(&sample), line = text_trim(whole);
        if (is_html(line))
            return "an HTML page";
        if (first && text_starts(line, "<?xml"))
            kind = "an XML document";
        if (first && (text_is(line, "{") || text_starts(line, "{\"") || text_starts(line, "[{")))
            return "a JSON document";
        if (format_of_line(whole) != LIST_AUTO)
            break;
    }
    return kind;
}

static bool is_table(struct text sample, const unsigned votes[LIST_FORMAT_COUNT],
                     enum list_format best)
{
    struct csv_layout layout;
    if (!csv_layout_find(&layout, sample))
        return false;
    /* Or "cannot reach example.com" would be a list. */
    if (layout.separator == ' ')
        return layout.named_rows >= MIN_ROWS_BY_BLANKS && 2 * layout.named_rows > layout.rows &&
               layout.named_rows > 2 * votes[best];
    if (best == LIST_DOMAINS && 2 * layout.full_rows > layout.rows)
        return true;
    return layout.named_rows > votes[best] + votes[best] / (best == LIST_DOMAINS ? 4 : 1);
}

enum list_format detect_format(struct text sample)
{
    unsigned votes[LIST_FORMAT_COUNT] = {0}, others = 0;
    for (struct text rest = sample; !text_is_empty(rest);) {
        struct text line = take_line(&rest);
        if (adblock_is_heading(line))
            return LIST_ADBLOCK;
        enum list_format format = format_of_line(line);
        if (format != LIST_AUTO)
            votes[format]++;
        else
            others += !line_is_comment(line) || text_starts(line, ";");
    }
    /* A browser's patterns often look like names and pages, but not the other way round. */
    votes[LIST_ADBLOCK] *= 2;
    enum list_format best = LIST_AUTO;
    for (enum list_format format = 0; format < LIST_FORMAT_COUNT; format++)
        if (votes[format] > votes[best])
            best = format;
    return others && is_table(sample, votes, best) ? LIST_CSV : best;
}
