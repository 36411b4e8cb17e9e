#include "control/rewrite/lists/domains.h"

#include "control/rewrite/lists/host_name.h"

static bool starts_comment(struct text text)
{
    return *text.at == '#' || *text.at == ';' || *text.at == '!' || text_starts(text, "//");
}

bool line_is_comment(struct text line)
{
    line = text_trim(line);
    return text_is_empty(line) || starts_comment(line) || text_starts(line, "```");
}

static bool is_separator(char c)
{
    return is_blank(c) || is_one_of(c, ",;|\n");
}

/* Adblock's name##selector and its kin hide a part of a page, and must not block the site. */
static bool starts_glued_comment(struct text text)
{
    return *text.at == '#' && (text_size(text) == 1 || !is_one_of(text.at[1], "#@?$%"));
}

/* Empty at the end, or at a comment. */
static struct text next_item(struct text *rest)
{
    for (; !text_is_empty(*rest) && is_separator(*rest->at); rest->at++) {
        struct text after = {rest->at + 1, rest->end};
        if (is_blank(*rest->at) && !text_is_empty(after) && starts_comment(after))
            return (struct text){rest->end, rest->end};
    }
    struct text item = {rest->at, rest->at};
    bool in_url = false;
    for (; !text_is_empty(*rest) && !is_separator(*rest->at); item.end = ++rest->at) {
        in_url |= *rest->at == '/';
        if (!in_url && starts_glued_comment(*rest)) {
            rest->at = rest->end;
            break;
        }
    }
    if (text_size(item) > 2 && is_one_of(*item.at, "\"'") && item.end[-1] == *item.at)
        return (struct text){item.at + 1, item.end - 1};
    return item;
}

static bool parse_item(struct host_name *host, struct text item)
{
    if (!host_name_parse(host, item))
        return false;
    host->why = SKIP_MALFORMED;
    return !host->lone_word;
}

static bool is_top_level(const struct host_name *host)
{
    return host->name.labels == 1 && !host->wildcard;
}

/* "www.casino .co.uk", "www.casino. co.uk" and "casino.com, .co.uk" must not block all of co.uk. */
static bool may_be_pieces(const struct host_name *left, const struct host_name *right)
{
    if (is_top_level(left) != is_top_level(right))
        return true;
    if (name_equal(name_of(&left->name), name_of(&right->name)))
        return false;
    return (left->final_dot && !right->final_dot) || (right->leading_dot && !left->leading_dot);
}

struct entry_survey domains_survey(struct text entry)
{
    struct entry_survey survey = {.why = SKIP_MALFORMED};
    struct host_name host, last;
    for (struct text item; !text_is_empty(item = next_item(&entry));) {
        if (parse_item(&host, item)) {
            if (survey.names + survey.urls > 0 && may_be_pieces(&last, &host))
                return (struct entry_survey){.why = SKIP_MALFORMED};
            last = host;
            survey.urls += host.in_url;
            survey.names += !host.in_url;
        } else if (host.why == SKIP_PAGE) {
            /* A path may hold any separator, so nothing after it is a name. */
            survey.pages++;
            survey.why = SKIP_PAGE;
            break;
        } else {
            return (struct entry_survey){.why = host.why};
        }
    }
    return survey;
}

static bool block(struct collector *collector, const struct host_name *host)
{
    struct rule rule = {
        .trigger = collector_trigger(collector, host->wildcard),
        .name = name_of(&host->name),
        .action = ACTION_NXDOMAIN,
    };
    return collect_rule(collector, &rule);
}

bool domains_entry(struct collector *collector, const struct line *line, struct text entry)
{
    struct host_name host;
    if (parse_item(&host, entry))
        return block(collector, &host);
    /* All or nothing, or a sentence would block each name that it mentions. */
    struct entry_survey survey = domains_survey(entry);
    unsigned count = survey.names + survey.urls;
    if (!count || survey.pages)
        collect_skip(collector, line, survey.why);
    for (; count; count--)
        if (parse_item(&host, next_item(&entry)) && !block(collector, &host))
            return false;
    return true;
}

bool domains_line(struct collector *collector, const struct line *line)
{
    return line_is_comment(line->text) || domains_entry(collector, line, text_trim(line->text));
}
